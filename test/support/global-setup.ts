import { execFileSync } from "node:child_process";

/** Builds dist/, which the command and bundle tests run, and provides the server that every test shares. */
export default async function setup(project) {
  execFileSync(process.execPath, ["scripts/build.mjs"], { stdio: "inherit" });
  if (!process.env.PGSLUICE_TEST_DB) throw new Error("Set PGSLUICE_TEST_DB to a PostgreSQL server's URL.");
  project.provide("serverUrl", process.env.PGSLUICE_TEST_DB);
}
