import { vi } from "vitest";
import { testProject } from "../support/command.js";
import { testDatabase } from "../support/database.js";

/** A database, and a folder whose commands use it and keep their work files inside the folder. */
export async function setUp(ddl: string, files: Record<string, string | Buffer> = {}) {
  const db = await testDatabase(ddl);
  const variables = { DATABASE_URL: db.url, TMPDIR: "" };
  const project = testProject({ "tmp/.keep": "", ...files }, variables);
  variables.TMPDIR = project.path("tmp");
  return { db, project };
}

/** A file with the ids 1 to `count`. */
export function numbered(count: number, note = "x") {
  return `id,note\n${Array.from({ length: count }, (_, index) => `${index + 1},${note}\n`).join("")}`;
}

/** A table without a key, so that a row loaded twice shows. Rows from `id` on wait until `openGate`. */
export function gatedTable(id: number) {
  return `CREATE TABLE t (id int, note text);
    CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN NEW; END';
    CREATE TRIGGER gate BEFORE INSERT ON t FOR EACH ROW WHEN (NEW.id >= ${id}) EXECUTE FUNCTION gate();
    SELECT pg_advisory_lock(1)`;
}

export function openGate(db) {
  return db.query("SELECT pg_advisory_unlock(1)");
}

export async function countAtGate(db) {
  const waiting = await db.query(`SELECT FROM pg_locks JOIN pg_database d ON d.oid = database
    WHERE datname = current_database() AND locktype = 'advisory' AND classid = 0 AND objid = 1 AND NOT granted`);
  return waiting.length;
}

export function untilAtGate(db, connections = 1) {
  return vi.waitUntil(async () => (await countAtGate(db)) >= connections, 60_000);
}

export async function countRows(db) {
  return (await db.query("SELECT count(*)::int AS rows, count(DISTINCT id)::int AS ids FROM t"))[0];
}
