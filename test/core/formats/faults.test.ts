import { describe, expect, test } from "vitest";
import { readFile, tableOf } from "./sources.js";

// Each case: the records, the rows as `id=v`, and the rejects as `line:code`.
const CASES: [string, string | Buffer, string[], string[]][] = [
  ["a cut inside quotes", '1,"top\n9,fake\nend"', ["1=top\n9,fake\nend"], []],
  ["a cut inside a character", "1,€€€€", ["1=€€€€"], []],
  ["one bad quote", '1,a\n2,"a 3" nail"\n3,c', ["1=a", "3=c"], ["3:bad-quote"]],
  ["a quote that is never closed", '1,"a\n2,b\n3,c\n', ["2=b", "3=c"], ["2:bad-quote"]],
  ["inch marks", '1,5" pipe\n2,7" pipe', ['1=5" pipe', '2=7" pipe'], []],
  ["an extra field", "1,a\n2,b,extra", ["1=a"], ["3:field-count"]],
  ["only records with an extra field", "2,b,extra\n3,c,more\n", [], ["2:field-count", "3:field-count"]],
  ["an extra field of words first", "x,b,extra\n2,b\n3,c\n", ["2=b", "3=c"], ["2:field-count"]],
  ["one extra empty field", "1,a\n2,b,\n3,c", ["1=a", "3=c"], ["3:field-count"]],
  ["a short last record", "1,a\n2,b\n3", ["1=a", "2=b"], ["4:field-count"]],
  ["a short last record after a blank line", "1,a\n2,b\n\n3\n", ["1=a", "2=b"], ["5:field-count"]],
  ["a last line of garbage", "1,a\n2,b\nnot a record\n", ["1=a", "2=b"], ["4:field-count"]],
  ["a record cut off inside quotes", '1,a\n2,"b and', ["1=a"], ["3:bad-quote"]],
  ["a short first record", "1\n2,b\n3,c", ["2=b", "3=c"], ["2:field-count"]],
  ["NULL and the empty string", '1,\n2,""', ["1=null", "2="], []],
  ["a NUL byte", "1,a\0b\n2,c", ["2=c"], ["2:nul-byte"]],
  ["a byte that is no text", Buffer.from("1,a\xffb\n2,c", "latin1"), ["2=c"], ["2:bad-encoding"]],
  ["two bytes that are no text", Buffer.from("1,\xff\xfe\n2,c", "latin1"), ["2=c"], ["2:bad-encoding"]],
  ["half a character", Buffer.from("1,caf\xc3\n2,c", "latin1"), ["2=c"], ["2:bad-encoding"]],
  ["one bad byte in UTF-8", Buffer.from("1,caf\xe9\n2,th\xc3\xa9", "latin1"), ["2=thé"], ["2:bad-encoding"]],
  ["words in a column of numbers", "abc,x\n2,b\n3,c\nxyz,y", ["abc=x", "2=b", "3=c", "xyz=y"], []],
  ["spaces in values", "1, a \n2,  b", ["1= a ", "2=  b"], []],
  ["other delimiters in values", "1,a;b|c\td\n2,e;f|g\th", ["1=a;b|c\td", "2=e;f|g\th"], []],
  ["apostrophes", "1,'tis\n2,'x'\n3,plain", ["1='tis", "2='x'", "3=plain"], []],
  ["backslashes", '1,C:\\temp\\new\n2,\\N\n3,"a\\"\n4,\\.', ["1=C:\\temp\\new", "2=\\N", "3=a\\", "4=\\."], []],
  ["a value that is a column's name", "1,v\n2,id", ["1=v", "2=id"], []],
  ["a last value that looks like a footer", '1,"x\n\nSource: y"\n', ["1=x\n\nSource: y"], []],
];

describe.each([
  ["an existing table", tableOf({ id: "int", v: "text" })],
  ["a new table", null],
])("into %s", (_, table) => {
  test.each(CASES)("%s", async (_, records, rows, rejects) => {
    const content = Buffer.concat([Buffer.from("id,v\n"), Buffer.from(records)]);
    for (let chunkBytes = 1; chunkBytes <= content.length; chunkBytes += 3) {
      const read = await readFile(content, { table, chunkBytes });
      expect(read.names).toEqual(["id", "v"]);
      expect(read.rows.map(([id, v]) => `${id}=${v}`)).toEqual(rows);
      expect(read.rejects.map(({ line, code }) => `${line}:${code}`)).toEqual(rejects);
      expect(read.warnings).toEqual([]);
    }
  });
});

test("an uneven record is rejected with both counts", async () => {
  expect((await readFile("id,v\n2,b,extra")).rejects[0].reason).toMatch(/^3 fields, expected 2/);
});
