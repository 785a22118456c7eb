import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { installPythonPackages } from "../../local/localstack/install.js";
import { runProgram } from "../../local/localstack/run-program.js";

let bin;
beforeAll(async () => {
  bin = await installPythonPackages("linters", resolve("test/e2e/requirements.txt"));
});

test("ruff accepts the LocalStack plug-in", async () => {
  const ruff = (...args) => runProgram(join(bin, "ruff"), [...args, "--no-cache", "local/localstack/plugin"]);
  expect(await ruff("check")).toContain("All checks passed");
  expect(await ruff("format", "--check")).toContain("already formatted");
});

test("cfn-lint finds no error in the default stack", async () => {
  const folder = mkdtempSync(join(tmpdir(), "pgsluice-lint-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await runProgram(process.execPath, ["dist/infra/app.js"], { env: { ...process.env, CDK_OUTDIR: folder } });
  const options = ["--format", "json", "--non-zero-exit-code", "error"];
  const findings = JSON.parse(
    await runProgram(join(bin, "cfn-lint"), [join(folder, "PgSluice.template.json"), ...options]),
  );
  // W3005 is a DependsOn that a reference already implies, which the CDK writes for every function's role.
  expect(findings.filter((finding) => finding.Rule.Id !== "W3005")).toEqual([]);
});
