import { randomBytes } from "node:crypto";
import pg from "pg";
import { inject, onTestFinished } from "vitest";

async function onServer(sql: string) {
  const client = new pg.Client(inject("serverUrl"));
  await client.connect();
  try {
    await client.query(sql);
  } finally {
    await client.end();
  }
}

/** A new database on the shared server. The caller drops it. */
export async function createDatabase(ddl = "") {
  const name = `test_${randomBytes(8).toString("hex")}`;
  await onServer(`CREATE DATABASE ${name}`);
  const url = new URL(inject("serverUrl"));
  url.pathname = `/${name}`;
  const client = new pg.Client(url.href);
  client.on("error", () => {});
  await client.connect();
  await client.query(`SET TIME ZONE 'UTC'; ${ddl}`);
  return {
    url: url.href,
    client,
    /** Rows as objects, parsed by pg. */
    query: async (text: string, values?: unknown[]) => (await client.query(text, values)).rows,
    /** Rows as arrays of PostgreSQL's own text. */
    cells: async (text: string, values?: unknown[]) =>
      (await client.query({ text, values, rowMode: "array", types: { getTypeParser: () => (cell) => cell } })).rows,
    async drop() {
      await client.end();
      await onServer(`DROP DATABASE ${name} WITH (FORCE)`);
    },
  };
}

/** A new database that is dropped when the running test ends. */
export async function testDatabase(ddl = "") {
  const database = await createDatabase(ddl);
  onTestFinished(() => database.drop());
  return database;
}
