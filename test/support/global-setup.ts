import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startEmbedded } from "../../cli/embedded/start-server.js";

/** Builds dist/, which the command and bundle tests run, and provides the server that every test shares. */
export default async function setup(project) {
  execFileSync(process.execPath, ["scripts/build.mjs"], { stdio: "inherit" });
  if (process.env.PGSLUICE_TEST_DB) {
    project.provide("serverUrl", process.env.PGSLUICE_TEST_DB);
    return;
  }
  const folder = mkdtempSync(join(tmpdir(), "pgsluice-test-"));
  const server = await startEmbedded({
    folder,
    settings: { fsync: "off", synchronous_commit: "off", full_page_writes: "off", max_connections: "200" },
  });
  project.provide("serverUrl", server.url);
  return async () => {
    await server.stop();
    rmSync(folder, { recursive: true });
  };
}
