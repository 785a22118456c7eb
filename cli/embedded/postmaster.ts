import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findBinaries } from "./binaries.js";
import { isAlive, markOf, pidOf } from "./process-marks.js";
import { type Account, spawnOn } from "./server-account.js";
import { readText, type ServerFiles, serverFailure } from "./server-files.js";

const POLL_MS = 4;
/** Another program can take the port first, and the children of a killed server take a moment to notice. */
const START_ATTEMPTS = 4;

function readPidFile(files: ServerFiles): { pid: number; port: number; status: string } {
  const lines = readText(join(files.data, "postmaster.pid")).split("\n");
  return { pid: Number(lines[0]), port: Number(lines[3]), status: lines[7]?.trim() };
}

/** The port of the folder's server, once it is ready. Null if there is none, or it exits first. */
export async function awaitPostmaster(files: ServerFiles): Promise<number | null> {
  const mark = readText(files.server);
  while (isAlive(mark)) {
    const { pid, port, status } = readPidFile(files);
    if (pid === pidOf(mark) && status === "ready") return port;
    await sleep(POLL_MS);
  }
  return null;
}

/** Starts a server that outlives this process, and returns its port. */
export async function startPostmaster(
  files: ServerFiles,
  bin: string,
  account: Account,
  settings: Readonly<Record<string, string>>,
): Promise<number> {
  for (let attempt = 1; attempt <= START_ATTEMPTS; attempt++) {
    // PostgreSQL would take a zombie, or a new process with the old id, for the server that left this file.
    if (readPidFile(files).pid === pidOf(readText(files.server))) rmSync(join(files.data, "postmaster.pid"));
    const all = { ...settings, listen_addresses: "127.0.0.1", unix_socket_directories: "", port: await freePort() };
    const child = spawnOn(files.data, account, files.log, join(bin, "postgres"), (data) => [
      ...["-D", data],
      ...Object.entries(all).flatMap(([name, value]) => ["-c", `${name}=${value}`]),
    ]);
    child.unref();
    if (child.pid === undefined) throw (await once(child, "error"))[0];
    writeFileSync(files.server, markOf(child.pid));
    const port = await awaitPostmaster(files);
    if (port !== null) return port;
    await sleep(100 * attempt);
  }
  throw serverFailure(files, "did not start");
}

/** A fast shutdown: open transactions roll back, and the next start needs no recovery. */
export async function stopPostmaster(files: ServerFiles): Promise<void> {
  const mark = readText(files.server);
  if (!isAlive(mark)) return;
  if (process.platform !== "win32") process.kill(pidOf(mark), "SIGINT");
  else spawnSync(join(findBinaries().root, "native", "bin", "pg_ctl"), ["kill", "INT", String(pidOf(mark))]);
  while (isAlive(mark)) await sleep(POLL_MS);
  rmSync(files.server, { force: true });
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
