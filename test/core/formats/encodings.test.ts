import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { readFile } from "./sources.js";

const csv = (values: string[]) => `id,v\n${values.map((value, index) => `${index},${value}\n`).join("")}`;
const valuesOf = ({ rows }) => rows.map(([, value]) => value);

test.each([
  ["windows-1252", ["café"]],
  ["windows-1252", ["£5", "10 €", "“quoted” – dash"]],
  ["windows-1252", ["MÜLLER", "São João", "Ærø", "L'Haÿ-les-Roses"]],
  ["windows-1252", ["Seyðisfjörður", "Þórshöfn", "Kópavogur"]],
  ["windows-1250", ["Łódź", "Gdańsk", "Świętokrzyskie", "Częstochowa"]],
  ["windows-1254", ["İstanbul", "Diyarbakır", "Muğla", "Eskişehir", "Çankırı"]],
  ["windows-1251", ["Москва", "Нижний Новгород"]],
  ["koi8-r", ["Москва", "Нижний Новгород"]],
  ["windows-1253", ["Αθήνα", "Θεσσαλονίκη", "Ηράκλειο"]],
  ["windows-1255", ["ירושלים", "תל אביב", "ראשון לציון"]],
  ["windows-1256", ["القاهرة", "الإسكندرية"]],
  ["macintosh", ["crème brûlée", "déjà vu", "français"]],
  ["shift_jis", ["東京都", "山田太郎", "ソフトウェア"]],
  ["euc-jp", ["東京都", "山田太郎", "ありがとう"]],
  ["gb18030", ["北京市", "上海有限公司", "张三"]],
  ["big5", ["台北市", "高雄有限公司", "陳小明"]],
  ["euc-kr", ["서울특별시", "김민수", "부산"]],
])("%s is detected and reported: %j", async (encoding, values) => {
  const read = await readFile(iconv.encode(csv(values), encoding), { chunkBytes: 1 });
  expect(valuesOf(read)).toEqual(values);
  expect(read.warnings).toEqual([expect.stringContaining(`guessed ${encoding}`)]);
});

test.each(["utf-8", "windows-1252"])(
  "%s is settled by a late first byte, whatever the chunk size",
  async (encoding) => {
    const values = [...Array(600).fill("plain".repeat(100)), "Köln", "plain", "Besançon"];
    const reads = [];
    for (const chunkBytes of [500, 70_000, 2 ** 20])
      reads.push(await readFile(iconv.encode(csv(values), encoding), { chunkBytes }));
    for (const read of reads) {
      expect(valuesOf(read).slice(-3)).toEqual(values.slice(-3));
      expect(read.layout).toEqual(reads[0].layout);
    }
    expect(reads[0].layout.dialect.encoding).toBe(encoding);
    expect(reads[0].warnings).toEqual(encoding === "utf-8" ? [] : [expect.stringContaining("line 602")]);
  },
);

test("a code page that cannot be told stops the load until it is set", async () => {
  const content = iconv.encode(csv(["тест"]), "koi8-r");
  await expect(readFile(content)).rejects.toThrow(/line 2: the text is not UTF-8, and reads as .* Set encoding/);
  expect(await readFile(content, { settings: { encoding: "KOI8_R" } })).toMatchObject({
    rows: [["0", "тест"]],
    warnings: [],
  });
});

test("Shift-JIS second bytes are not taken for a pipe or a backslash", async () => {
  const content = iconv.encode('id|v\n1|ポ"x\n2|"表"\n3|"ソ\nポ"\n4|y"\n', "shift_jis");
  const settings = { encoding: "cp932", quote: '"', escape: "backslash" };
  for (let chunkBytes = 1; chunkBytes < content.length; chunkBytes++) {
    expect(valuesOf(await readFile(content, { settings, chunkBytes }))).toEqual(['ポ"x', "表", "ソ\nポ", 'y"']);
  }
});

test("a byte that the code page lacks costs its record, whose bytes are kept", async () => {
  const read = await readFile(Buffer.from(csv(["caf\xe9", "a\x81b"]), "latin1"), { settings: { encoding: "latin1" } });
  expect(read).toMatchObject({
    rows: [["0", "café"]],
    rejects: [{ code: "bad-encoding", raw: Buffer.from("1,a\x81b", "latin1") }],
  });
});

test("lines of UTF-8 that were appended to a windows-1252 file are not garbled", async () => {
  const content = Buffer.concat([Buffer.from(csv(["café", "Köln", "niño"]), "latin1"), Buffer.from("3,thé\n")]);
  expect(valuesOf(await readFile(content))).toEqual(["café", "Köln", "niño", "thé"]);
});

test("JSON Lines may have a byte-order mark or a code page", async () => {
  const lines = '{"año":"café"}\n{"b":2}\n';
  for (const content of [`\ufeff${lines}`, Buffer.from(lines, "latin1")]) {
    expect(await readFile(content)).toMatchObject({
      names: ["año", "b"],
      rows: [
        ["café", null],
        [null, "2"],
      ],
    });
  }
});

test.each(["klingon", "utf-7", "base64"])("the encoding %s is refused", (encoding) =>
  expect(readFile("a\n", { settings: { encoding } })).rejects.toMatchObject({ code: "bad-config" }),
);
