import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { testEngine } from "../support/engine.js";

const seed = Number(process.env.PROPERTY_SEED ?? 8);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 40);

const TYPED = "CREATE TABLE t (id int, name varchar(9), price numeric(6, 2), at timestamptz, tags text[], doc jsonb)";
const RECORDS = [1, 2, 3, 4].map((id) => ({
  id,
  name: `é "${id}",\nx`,
  price: id * 1.25,
  at: `2024-02-1${id} 10:30`,
  tags: "{a,b}",
  doc: { a: [id] },
}));
const cell = (value) => `"${(typeof value === "object" ? JSON.stringify(value) : `${value}`).replaceAll('"', '""')}"`;
const CSV = [Object.keys(RECORDS[0]), ...RECORDS.map((record) => Object.values(record).map(cell))].join("\n");

const FILES = {
  CSV: Buffer.from(CSV),
  "UTF-16": Buffer.from(`\ufeff${CSV}`, "utf16le"),
  gzip: gzipSync(CSV),
  "JSON lines": Buffer.from(RECORDS.map((record) => JSON.stringify(record)).join("\n")),
  JSON: Buffer.from(JSON.stringify(RECORDS, null, 1)),
};

const PIECES = ["", ...'\0\n\r"\\,;{}[]-9e\xff\xc3', "\\u0000", "\\ud800", "\\.\n", "\xed\xa0\x80", "9".repeat(70)];
const damage = fc.array(fc.tuple(fc.nat(9999), fc.constantFrom(0, 0, 1, 5, 40), fc.constantFrom(...PIECES)), {
  minLength: 1,
  maxLength: 4,
});

function damaged(file: Buffer, changes) {
  return changes.reduce((bytes, [place, removed, added]) => {
    const at = place % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, at), Buffer.from(added, "latin1"), bytes.subarray(at + removed)]);
  }, file);
}

test.for(Object.keys(FILES))(
  "damaged %s is loaded with every record counted, or refused as a bad file",
  { timeout: 4000 * numRuns },
  async (format) => {
    const { db, load, retries } = await testEngine(TYPED);
    await fc.assert(
      fc.asyncProperty(fc.noBias(damage), fc.constantFrom("t", "made"), async (changes, table) => {
        await db.query("DELETE FROM t; DROP TABLE IF EXISTS made");
        const dataset = { table, create: true, chunkSize: 150 };
        const result = await load(damaged(FILES[format], changes), dataset, { until: () => retries.length > 0 });
        expect(retries).toEqual([]);
        expect(["internal", "database-error"], result.error?.message).not.toContain(result.error?.code);
        const { read, inserted, rejected } = result.rows;
        expect([inserted + rejected, result.rejects.length]).toEqual([read, rejected]);
        if (inserted > 0) expect(await db.cells(`SELECT count(*) FROM ${table}`)).toEqual([[String(inserted)]]);
      }),
      { seed, numRuns, endOnFailure: true },
    );
  },
);
