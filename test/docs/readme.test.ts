import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { cleanEnvironment, testProject } from "../support/command.js";
import { testDatabase } from "../support/database.js";

const readme = readFileSync("README.md", "utf8");
const block = (language: string, containing: string) =>
  [...readme.matchAll(/```(\w*)\n(.*?)```/gs)].find(
    ([, kind, code]) => kind === language && code.includes(containing),
  )[2];

test("the first screen's npm scripts exist, and CI runs its test command", () => {
  const { scripts } = JSON.parse(readFileSync("package.json", "utf8"));
  const named = [...block("sh", "npm ci").matchAll(/npm (?:run )?(?!ci)(\w+)/g)].map(([, name]) => name);
  expect(named.filter((name) => name in scripts)).toEqual(["demo", "test", "local"]);
  expect(readFileSync(".ci/run", "utf8")).toMatch(/^npm test$/m);
});

test("the first load works as typed, on the embedded database", async () => {
  const project = testProject({ "package.json": "{}" });
  mkdirSync(project.path("node_modules/.bin"), { recursive: true });
  symlinkSync(resolve("dist/cli/main.js"), project.path("node_modules/.bin/pgsluice"));
  const env = { ...cleanEnvironment(), npm_config_offline: "true" };
  const { stdout } = await promisify(execFile)("sh", ["-ec", block("sh", "pgsluice load")], {
    cwd: project.folder,
    env,
  });
  expect(stdout).toContain("2 inserted");
  expect(stdout).toContain("195.5");
});

test("each dataset of the configuration does what its comment says", async () => {
  const db = await testDatabase(`
    CREATE TABLE orders (id int PRIMARY KEY, email text);
    CREATE TABLE codes (LIKE orders INCLUDING ALL);
    CREATE TABLE people (LIKE orders INCLUDING ALL);
    INSERT INTO orders VALUES (1, 'A@example.com'), (2, 'old');
    INSERT INTO codes TABLE orders;`);
  const project = testProject(
    { "pgsluice.config.ts": block("ts", "defineConfig"), "data.csv": "id,email\n1,A@example.com\n" },
    { DATABASE_URL: db.url },
  );
  const load = async (name: string) => {
    expect(await project.run("load", "data.csv", "--dataset", name)).toMatchObject({ status: 0 });
    return (await db.cells(`SELECT email FROM ${name} ORDER BY id`)).flat();
  };
  expect(await load("orders")).toEqual(["A@example.com", "old"]);
  expect(await load("codes")).toEqual(["A@example.com"]);
  expect(await load("people")).toEqual(["a@example.com"]);
});
