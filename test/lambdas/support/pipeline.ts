import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { startPipeline } from "../../../local/emulator/pipeline.js";
import { createDatabase } from "../../support/database.js";
import { accessTo } from "./aws.js";

export const PATIENTLY = { timeout: 150_000, interval: 100 };

/** One emulated pipeline of built bundles for a whole test file. Its members are there once the tests run. */
export function sharedPipeline({ ddl, datasets = "", ...options }) {
  const shared = { logs: [], noticesOf, stop: async () => {} } as never;

  /** Waits for the notices of an upload. */
  async function noticesOf(key: string, count = 1) {
    const read = async () => (await shared.notices()).filter(({ source }) => source.split("#")[0].endsWith(`/${key}`));
    await expect.poll(async () => new Set((await read()).map(({ id }) => id)).size, PATIENTLY).toBe(count);
    return read();
  }

  const folder = mkdtempSync(join(tmpdir(), "pgsluice-config-"));
  beforeAll(async () => {
    const configFile = join(folder, "pgsluice.config.ts");
    writeFileSync(configFile, `export default { datasets: ${datasets} };`);
    shared.database = await createDatabase(ddl);
    const log = (name, line) => shared.logs.push({ name, line });
    const pipeline = await startPipeline({
      configFile,
      databaseUrl: shared.database.url,
      consumers: 2,
      log,
      ...options,
    });
    Object.assign(shared, pipeline, accessTo(pipeline));
  });
  afterAll(async () => {
    await shared.stop();
    await shared.database?.drop();
    rmSync(folder, { recursive: true });
  });
  return shared;
}
