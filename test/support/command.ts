import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** This process's variables, without those that could point a command at a database of the developer's. */
export function cleanEnvironment() {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(PG|DATABASE_URL$)/.test(name)));
}

/** A folder with these files in which to run the built command. It is removed when the running test ends. */
export function testProject(files: Record<string, string | Buffer> = {}, variables: Record<string, string> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "pgsluice-project-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name: string) => join(folder, name);
  const write = (name: string, content: string | Buffer) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);

  function start(...args: string[]) {
    const child = spawn(process.execPath, [MAIN, ...args], {
      cwd: folder,
      env: { ...cleanEnvironment(), ...variables },
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"]) {
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    }
    const ended = new Promise<number | null>((resolve) => child.on("close", resolve)).then((status) => ({
      status,
      ...output,
      /** The lines that --json printed. */
      json: () =>
        output.stdout
          .split("\n")
          .filter(Boolean)
          .map((line) => JSON.parse(line)),
    }));
    return { child, output, ended };
  }

  return {
    folder,
    path,
    write,
    read: (name: string) => readFileSync(path(name), "utf8"),
    start,
    run: (...args: string[]) => start(...args).ended,
  };
}
