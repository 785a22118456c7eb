import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { CITIES_FILE, CITY_COLUMNS, CREATE_CITIES } from "../../local/cities/cities.js";
import { STACK_NAME } from "../../local/emulator/resources.js";
import { testProject } from "../support/command.js";
import { sharedPipeline } from "./support/pipeline.js";

const RECORDS = 199_568;
const file = resolve(CITIES_FILE);

const pipeline = sharedPipeline({
  ddl: `${CREATE_CITIES}; CREATE TABLE direct (LIKE cities INCLUDING ALL)`,
  configFile: "local/cities/pgsluice.config.ts",
  consumers: 3,
  // Less than the splitter keeps in reserve, so it checkpoints as soon as it has made progress.
  timeoutsMs: { splitter: 29_000 },
});

const handled = (type: string) =>
  pipeline.logs.filter(({ line }) => line.includes('"Handled"') && line.includes(`"type":"${type}"`));

/** The records that the table does not hold cell for cell, by the file's own text against PostgreSQL's. */
async function differences(table: string) {
  const cells = await pipeline.database.cells(`SELECT * FROM ${table}`);
  expect(cells).toHaveLength(RECORDS);
  expect(cells.some((row) => row.includes(""))).toBe(false);
  const rows = new Set(cells.map((row) => row.join("\t")));
  const records = readFileSync(file, "utf8").split("\n").filter(Boolean);
  expect(records).toHaveLength(RECORDS);
  return records.filter((record) => !rows.has(record)).slice(0, 5);
}

test("GeoNames cities500 goes by multipart upload, a split that continues and parallel consumers into a typed table", async () => {
  const project = testProject({}, pipeline.server.variables);
  const run = await project.run("upload", file, "--dataset", "cities", "--stack", STACK_NAME, "--wait", "--json");
  expect(run).toMatchObject({ status: 0 });
  const [result] = run.json();
  expect(result).toMatchObject({ status: "succeeded", rows: { read: RECORDS, inserted: RECORDS, rejected: 0 } });
  expect(await differences("cities")).toEqual([]);

  const [{ etag }] = await pipeline.database.query("SELECT object ->> 'etag' AS etag FROM pgsluice.loads");
  expect(etag).toMatch(/-4$/);
  expect(handled("split").length).toBeGreaterThan(1);
  expect(result.progress.totalChunks).toBeGreaterThan(10);
  const [notice] = await pipeline.noticesOf("cities500.txt");
  expect(notice.rows).toEqual(result.rows);
  expect(JSON.parse(await pipeline.get(`results/${result.id}/result.json`))).toEqual(result);
});

test("pgsluice load --columns gives the same table, and loading it again changes no row", async () => {
  const project = testProject();
  const args = ["--table", "direct", "--columns", CITY_COLUMNS.join(), "--db", pipeline.database.url, "--json"];
  const load = async () => (await project.run("load", file, ...args)).json()[0].rows;
  const versions = () => pipeline.database.cells("SELECT sum(hashtext(concat(ctid, xmin))) FROM direct");

  expect(await load()).toMatchObject({ read: RECORDS, inserted: RECORDS });
  expect(await differences("direct")).toEqual([]);
  const before = await versions();
  expect(await load()).toMatchObject({ read: RECORDS, unchanged: RECORDS });
  expect(await versions()).toEqual(before);
});
