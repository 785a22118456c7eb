import fc from "fast-check";
import pg from "pg";
import { expect, test } from "vitest";
import { testEngine } from "../support/engine.js";

const quote = pg.escapeIdentifier;
const csv = (...lines: string[][]) =>
  lines.map((cells) => `${cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join()}\n`).join("");

const UNITS = [..."'\"\\;,.()%:é ", "--", "/*", "$$", "$1", "$&", "%s", "%I", "{}", "; DROP TABLE canary;"];
const sqlLike = fc
  .string({ unit: fc.constantFrom(...UNITS), minLength: 1, maxLength: 5 })
  .map((text) => text.slice(0, 50));
/** The first letter keeps the names apart, and the last keeps a space inside. */
const names = fc.record(
  Object.fromEntries([..."stkvncpf"].map((letter) => [letter, sqlLike.map((text) => `${letter}${text}z`)])),
);
/** Names that the engine's own statements use for their aliases and variables. */
const OWN_NAMES = [
  { s: "select", t: "s", k: "n", v: "t", n: "s", c: "check", p: "p", f: "null" },
  { s: "table", t: "pgsluice_stage", k: "c1", v: "c0", n: "found", c: "t", p: "t", f: "--" },
  { s: "user", t: "t", k: "excluded", v: "sqlstate", n: "pgsluice_row", c: "s", p: "s", f: "$1" },
];

const WAYS = {
  upsert: {},
  add: ({ n }) => ({ merge: { [n]: "add" } }),
  sync: { mode: "sync" },
};

test.for(Object.keys(WAYS))("names and values that look like SQL stay what they are (%s)", async (way) => {
  const { db, upload, drain, outcome } = await testEngine("CREATE TABLE canary ()");
  await fc.assert(
    fc.asyncProperty(names, fc.boolean(), async (name, oneByOne) => {
      const { s, t, k, v, n, c, p, f } = name;
      const [table, parent] = [t, p].map((own) => `${quote(s)}.${quote(own)}`);
      await db.query(`CREATE SCHEMA ${quote(s)};
        CREATE TABLE ${parent} (${quote(k)} int PRIMARY KEY); INSERT INTO ${parent} SELECT generate_series(1, 5);
        CREATE TABLE ${table} (${quote(k)} serial PRIMARY KEY REFERENCES ${parent}, ${quote(v)} text ${oneByOne ? "UNIQUE" : ""},
          ${quote(n)} int CONSTRAINT ${quote(c)} CHECK (${quote(n)} >= 0), source text);
        INSERT INTO ${table} VALUES (1, 'old', 0)`);
      const file = csv([k, v, n], ["1", f, "1"], ["2", v, "2"], ["3", "a", "-1"], ["9", "b", "1"], ["2", t, "0"]);
      const settings = typeof WAYS[way] === "function" ? WAYS[way](name) : WAYS[way];
      const dataset = { table, key: [k], sourceColumn: "source", chunkSize: 30, ...settings };
      const id = await upload(file, dataset, { key: f });
      await drain();
      expect(await outcome(id)).toMatchObject({ error: null, rows: { read: 5, rejected: 2 } });
      expect(await db.cells(`TABLE ${table} ORDER BY 1`)).toEqual([
        ["1", f, "1", `s3://test/${f}`],
        ["2", t, way === "add" ? "2" : "0", `s3://test/${f}`],
      ]);
      expect(await db.cells(`INSERT INTO ${table} DEFAULT VALUES RETURNING ${quote(k)}`)).toEqual([["3"]]);
      await db.query(`TABLE canary; DROP SCHEMA ${quote(s)} CASCADE`);
    }),
    {
      seed: 8,
      numRuns: 20,
      endOnFailure: true,
      examples: OWN_NAMES.flatMap((own) => [
        [own, false],
        [own, true],
      ]),
    },
  );
});

test("a table is created from headers that look like SQL", async () => {
  const { db, load } = await testEngine("CREATE TABLE canary ()");
  await fc.assert(
    fc.asyncProperty(names, async ({ t, k, v, n }) => {
      const result = await load(csv([k, v, n], ["1", t, "2"]), { table: quote(t), create: true, headerRows: 1 });
      expect(result).toMatchObject({ error: null, createdTable: true });
      expect(await db.cells(`TABLE ${quote(t)}`)).toEqual([["1", t, "2"]]);
      await db.query(`TABLE canary; DROP TABLE ${quote(t)}`);
    }),
    { seed: 9, numRuns: 20, endOnFailure: true },
  );
});
