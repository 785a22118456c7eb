import { setTimeout as sleep } from "node:timers/promises";
import { checksumOfFiles, checksumOfTable } from "./checksum.js";
import { pgsluiceProgram } from "./loaders.js";
import { runProgram } from "./processes.js";
import { type CaseResult, FILES_FOLDER, measure } from "./run-case.js";
import { type Server, withClient } from "./server.js";
import { fileOf, TABLES, type Workload } from "./workloads.js";

const KILL_AT_SHARE = 0.4;

async function awaitRows(url: string, rows: number, ended: AbortSignal): Promise<void> {
  await withClient(url, async (client) => {
    const inserted = async (): Promise<number> =>
      Number((await client.query("SELECT max(inserted) FROM pgsluice.loads").catch(() => null))?.rows[0].max ?? 0);
    while (!ended.aborted && (await inserted()) < rows) await sleep(250);
  });
}

/** One load that is killed part-way and run again, checked against PostgreSQL's own reading of the file. */
export async function runKilled(server: Server, rows: number): Promise<CaseResult> {
  const workload: Workload = { table: "orders", rows };
  const files = [await fileOf(workload, FILES_FOLDER)];
  const url = await server.create("run");
  await withClient(url, (client) => client.query(TABLES.orders.ddl));
  const expected = await checksumOfFiles(url, workload, files);
  await server.settle();

  const program = pgsluiceProgram({ url, table: "orders", files });
  const killing = new AbortController();
  const watching = awaitRows(url, rows * KILL_AT_SHARE, killing.signal).then(() => killing.abort());
  const killed = await measure(server, () =>
    runProgram({ ...program, kill: killing.signal }).finally(() => killing.abort()),
  );
  await watching;
  const resumed = await measure(server, () => runProgram(program));

  const found = await checksumOfTable(url, "orders");
  if (found !== expected) throw new Error(`The killed load left ${found}, not ${expected}.`);
  const loads = await withClient(url, (client) => client.query("SELECT FROM pgsluice.loads"));
  if (loads.rowCount !== 1) throw new Error("The load was not resumed: it ended before the kill, or began again.");
  return {
    title: `Killed and resumed: ${found}`,
    rows: [
      { loader: "pgsluice, until kill -9", ...killed },
      { loader: "pgsluice, the same command again", ...resumed },
    ],
  };
}
