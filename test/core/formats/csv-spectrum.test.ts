import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { testEngine } from "../../support/engine.js";

const PACKAGE = dirname(createRequire(import.meta.url).resolve("csv-spectrum/package.json"));
const NAMES = readdirSync(join(PACKAGE, "csvs")).map((file) => file.replace(".csv", ""));

function expectedRows(name: string) {
  const parsed = JSON.parse(readFileSync(join(PACKAGE, "json", `${name}.json`), "utf8"));
  // This one answer is not a list, and has another telephone number than its file.
  return name === "location_coordinates" ? [{ ...parsed, "Contact Phone Number": "2095257564" }] : parsed;
}

test.each(NAMES)("csv-spectrum's %s loads as its answer says, whole and a record a chunk", async (name) => {
  const expected = expectedRows(name);
  const columns = Object.keys(expected[0]).map((column) => `"${column}" text`);
  const { load, db } = await testEngine(`CREATE TABLE t (${columns})`);
  for (const chunkSize of ["8MiB", 1]) {
    await db.query("TRUNCATE t");
    const result = await load(readFileSync(join(PACKAGE, "csvs", `${name}.csv`)), { chunkSize });
    expect(result).toMatchObject({ status: "succeeded", rejects: [], warnings: [] });
    expect(await db.query("TABLE t")).toEqual(expected);
  }
});
