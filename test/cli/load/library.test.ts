import { execFileSync } from "node:child_process";
import { load } from "pgsluice";
import { expect, test } from "vitest";
import { countRows, gatedTable, numbered, openGate, setUp } from "../support.js";

test("load runs an inline transform, and answers failed loads as results", async () => {
  const { db, project } = await setUp("CREATE TABLE t (id int PRIMARY KEY, note text)", { "a.csv": numbered(3) });
  const files = [project.path("a.csv")];
  const suffix = "!";
  const transform = (record) => (record.id === "2" ? null : { ...record, note: record.note + suffix });
  expect(await load({ files, db: db.url, dataset: { table: "t", transform } })).toMatchObject([
    { status: "succeeded", rows: { inserted: 2, filtered: 1 } },
  ]);
  expect(await db.cells("SELECT id || note FROM t ORDER BY id")).toEqual([["1x!"], ["3x!"]]);
  expect(await load({ files, db: db.url, dataset: { table: "absent", create: false } })).toMatchObject([
    { status: "failed", error: { code: "missing-table" } },
  ]);
});

test("a misspelt option is refused", async () => {
  await expect(load({ files: [], dataset: { table: "t" }, dryrun: true })).rejects.toMatchObject({
    code: "bad-config",
    message: expect.stringContaining('The nearest is "dryRun"'),
  });
});

test("a signal stops a load that reports progress, and the same call resumes it", async () => {
  const { db, project } = await setUp(gatedTable(1000), { "a.csv": numbered(2000) });
  const options = { files: [project.path("a.csv")], db: db.url, dataset: { table: "t", chunkSize: 1024 } };
  const controller = new AbortController();
  const onProgress = ({ rows }) => rows.read > 0 && controller.abort();
  await expect(load({ ...options, signal: controller.signal, onProgress })).rejects.toMatchObject({
    name: "AbortError",
  });
  await openGate(db);
  expect(await load(options)).toMatchObject([{ id: "1", status: "succeeded" }]);
  expect(await countRows(db)).toEqual({ rows: 2000, ids: 2000 });
});

test("the built library loads no driver until it is called, installs no hooks, and lets the process end", async () => {
  const { db, project } = await setUp("", { "a.csv": numbered(3) });
  const script = `import { createRequire } from "node:module";
    import { load } from "./dist/index.js";
    const notNodes = (listener) => listener.name !== "handleProcessExit";
    const early = Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes("/pg/"));
    const [{ status }] = await load({ files: [process.argv[1]], db: process.argv[2], dataset: { table: "t" } });
    console.log(early, status, ["exit", "beforeExit", "SIGINT", "SIGTERM"].flatMap((name) => process.listeners(name)).filter(notNodes));`;
  const args = ["--input-type=module", "-e", script, project.path("a.csv"), db.url];
  expect(execFileSync(process.execPath, args, { encoding: "utf8" })).toBe("false succeeded []\n");
});
