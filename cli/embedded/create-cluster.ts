import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Account, handOver, spawnOn } from "./server-account.js";
import { type ServerFiles, serverFailure } from "./server-files.js";

/** Runs initdb beside the data folder and then moves the result in, so that an interrupted run leaves no half of one. */
export async function createCluster(files: ServerFiles, bin: string, account: Account, sync: boolean): Promise<void> {
  const password = randomBytes(24).toString("hex");
  const draft = mkdtempSync(join(files.folder, "new-"));
  try {
    writeFileSync(files.password, password, { mode: 0o600, flush: true });
    writeFileSync(join(draft, "password"), password, { mode: 0o600 });
    handOver(draft, account);
    const initdb = spawnOn(draft, account, files.log, join(bin, "initdb"), (folder) => [
      `--pgdata=${join(folder, "data")}`,
      `--pwfile=${join(folder, "password")}`,
      "--username=postgres",
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      // The built-in locale knows the case of every script, and does not depend on what the system has installed.
      "--locale=C",
      "--locale-provider=builtin",
      "--builtin-locale=C.UTF-8",
      ...(sync ? [] : ["--no-sync"]),
    ]);
    const [status] = await once(initdb, "exit");
    if (status !== 0) throw serverFailure(files, "could not be created");
    renameSync(join(draft, "data"), files.data);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
