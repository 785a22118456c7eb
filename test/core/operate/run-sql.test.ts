import { expect, test } from "vitest";
import { runSql } from "../../../core/operate/run-sql.js";
import { testDatabase } from "../../support/database.js";

async function open() {
  const database = await testDatabase("CREATE TABLE t (id int PRIMARY KEY)");
  const run = (text: string, limits = {}) =>
    runSql({ connectionString: database.url }, text, { maxBytes: Infinity, ...limits });
  return { database, run };
}

test("each statement answers for itself, in PostgreSQL's own text", async () => {
  const { run } = await open();
  const { statements, notices } = await run(`INSERT INTO t VALUES (1), (2); DROP TABLE IF EXISTS nothing;
    SELECT 9007199254740993 AS n, 1.50, '2026-01-02'::date, true AS n, '{"a": 1.0}'::jsonb, '{1}'::int[], '', null;
    SELECT id FROM t WHERE false`);
  expect(statements.map(({ tag }) => tag)).toEqual(["INSERT 2", "DROP", "SELECT 1", "SELECT 0"]);
  expect(statements[2].rows).toEqual([["9007199254740993", "1.50", "2026-01-02", "t", '{"a": 1.0}', "{1}", "", null]]);
  expect(statements[3]).toMatchObject({ columns: ["id"], rows: [] });
  expect(notices).toEqual(['NOTICE: table "nothing" does not exist, skipping']);
});

test("an error names its line, and undoes the statements before it", async () => {
  const { run, database } = await open();
  await expect(run("INSERT INTO t VALUES (1);\nSELECT idd FROM t")).rejects.toThrow(/SQLSTATE 42703, line 2.*"t.id"/);
  expect(await database.query("TABLE t")).toEqual([]);
});

test("a statement that cannot be in a transaction runs alone, and a comment is no statement", async () => {
  const { run } = await open();
  expect((await run("VACUUM t")).statements).toMatchObject([{ tag: "VACUUM" }]);
  expect((await run("-- nothing")).statements).toEqual([]);
});

test("a transaction that is left open is not lost in silence", async () => {
  const { run } = await open();
  await expect(run("BEGIN; INSERT INTO t VALUES (1)")).rejects.toThrow("Add COMMIT");
});

test("rows past the limit are counted", async () => {
  const { run } = await open();
  const [{ rows, omitted }] = (await run("SELECT 'abc' FROM generate_series(1, 100)", { maxBytes: 80 })).statements;
  expect([rows.length, omitted]).toEqual([10, 90]);
});

test("an abort cancels the statement on the server", async () => {
  const { run, database } = await open();
  const controller = new AbortController();
  const outcome = run("INSERT INTO t VALUES (1); SELECT pg_sleep(600)", { signal: controller.signal }).catch(String);
  const sleeping = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
  await expect.poll(() => database.query(sleeping), { timeout: 60_000 }).toHaveLength(1);
  controller.abort();
  expect(await outcome).toContain("57014");
  expect(await database.query("TABLE t")).toEqual([]);
});
