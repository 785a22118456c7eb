import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { sharedPipeline } from "../lambdas/support/pipeline.js";

const FILES = 10;
const COLUMNS = "id int PRIMARY KEY, pid int DEFAULT pg_backend_pid(), at timestamptz DEFAULT clock_timestamp()";

/** Uploads ten files at once and waits for them. Answers the most connections that the functions had meanwhile. */
async function loadTen(pipeline, dataset: string, rowsEach: number) {
  const uploads = Array.from({ length: FILES }, (_, file) => {
    const ids = Array.from({ length: rowsEach }, (_, row) => 100_000 + file * rowsEach + row);
    return pipeline.put(`incoming/${dataset}/${file}.csv`, `id\n${ids.join("\n")}\n`);
  });
  await Promise.all(uploads);
  let most = 0;
  let notices = [];
  while (notices.length < FILES) {
    const connections = await pipeline.database.query(
      "SELECT FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pgsluice'",
    );
    most = Math.max(most, connections.length);
    await sleep(50);
    const all = (await pipeline.notices()).filter((notice) => notice.dataset === dataset);
    notices = [...new Map(all.map((notice) => [notice.id, notice])).values()];
  }
  expect(notices.map(({ status, rows }) => [status, rows.inserted])).toEqual(
    Array(FILES).fill(["succeeded", rowsEach]),
  );
  return most;
}

describe("ten files at once, at a concurrency of three", () => {
  const RATE = 400;
  const pipeline = sharedPipeline({
    ddl: ["free", "in_turn", "together"].map((table) => `CREATE TABLE ${table} (${COLUMNS})`).join(";"),
    datasets: JSON.stringify({
      free: { table: "free", ordered: false, chunkSize: 2000 },
      inTurn: { table: "in_turn", maxRowsPerSecond: RATE },
      together: { table: "together", ordered: false, maxRowsPerSecond: RATE },
    }),
    consumers: 3,
  });

  test("are written over three connections, and the splitter has the only other", async () => {
    expect(await loadTen(pipeline, "free", 2000)).toBe(4);
    expect(await pipeline.database.cells("SELECT count(DISTINCT pid) FROM free")).toEqual([["3"]]);
  });

  // The rate is far below what any machine can do, so this measures the waiting and not the work.
  test.for([
    ["inTurn", "in_turn"],
    ["together", "together"],
  ])("keep within a tenth of maxRowsPerSecond, and never get ahead of it (%s)", async ([dataset, table]) => {
    const [{ start }] = await pipeline.database.query("SELECT clock_timestamp() AS start");
    expect(await loadTen(pipeline, dataset, 600)).toBeLessThanOrEqual(4);
    const [{ rate, highest }] = await pipeline.database.query(
      `SELECT (count(*) / extract(epoch FROM max(at) - min(at)))::float8 AS rate,
              max(written / extract(epoch FROM at - $1))::float8 AS highest
       FROM (SELECT at, row_number() OVER (ORDER BY at) AS written FROM ${table}) rows`,
      [start],
    );
    expect(highest).toBeLessThanOrEqual(RATE);
    expect(rate).toBeGreaterThan(0.9 * RATE);
  });
});

describe("ten files at once, at a concurrency of one with the two consumers that Lambda runs", () => {
  const pipeline = sharedPipeline({
    ddl: `CREATE TABLE t (${COLUMNS}); CREATE TABLE writes (tx xid8, during tstzrange);
      CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS $$ DECLARE start timestamptz := clock_timestamp(); BEGIN
        PERFORM pg_sleep(0.6);
        INSERT INTO writes VALUES (pg_current_xact_id(), tstzrange(start, clock_timestamp()));
        RETURN NULL; END $$;
      CREATE TRIGGER linger AFTER INSERT ON t EXECUTE FUNCTION linger()`,
    datasets: '{ plain: { table: "t", ordered: false }, atomic: { table: "t", ordered: false, atomic: true } }',
    consumers: 2,
    variables: { PGSLUICE_CONCURRENCY: "1" },
  });

  test.for(["plain", "atomic"])("are never written at the same time (%s)", async (dataset) => {
    await pipeline.database.query("TRUNCATE t, writes");
    await loadTen(pipeline, dataset, 2);
    const counts = `SELECT count(DISTINCT a.tx), count(b.tx) FROM writes a
      LEFT JOIN writes b ON a.tx <> b.tx AND a.during && b.during`;
    expect(await pipeline.database.cells(counts)).toEqual([[String(FILES), "0"]]);
  });
});
