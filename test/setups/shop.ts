import { readFileSync } from "node:fs";
import pg from "pg";
import { expect } from "vitest";

/** The statements under "Grants" in the manual. */
export const GRANTS = /## Grants.*?```sql(.*?)```/s
  .exec(readFileSync("docs/guarantees.md", "utf8"))[1]
  .match(/^\w.*;$/gm);

export const PASSWORD = "p@ss word";
export const loaderUrl = (port: number, host = "127.0.0.1", password = PASSWORD) =>
  `postgres://loader:${encodeURIComponent(password)}@${host}:${port}/shop`;

/** Makes the database `shop` anew, where `loader` has only these grants. Answers a superuser's client on it. */
export async function openShop(server, grants = GRANTS) {
  await server.query("DROP DATABASE IF EXISTS shop WITH (FORCE)");
  await server.query(`DROP ROLE IF EXISTS loader; CREATE ROLE loader LOGIN PASSWORD '${PASSWORD}'`);
  await server.query("CREATE DATABASE shop");
  const owner = new pg.Client(server.url.replace(/postgres$/, "shop")).on("error", () => {});
  await owner.connect();
  await owner.query(`
    REVOKE ALL ON DATABASE shop FROM PUBLIC; REVOKE ALL ON SCHEMA public FROM PUBLIC;
    CREATE SCHEMA sales;
    CREATE TABLE sales.customers (id int PRIMARY KEY); INSERT INTO sales.customers VALUES (1);
    CREATE TABLE sales.orders (id bigserial PRIMARY KEY, customer int REFERENCES sales.customers, total int CHECK (total >= 0));
    ${grants.join("\n")}`);
  return owner;
}

export const DATASETS = {
  orders: { table: "sales.orders", chunkSize: 400, after: "SELECT id FROM pgsluice.current_load" },
  synced: { table: "sales.orders", chunkSize: 400, mode: "sync" },
  created: { table: "sales.created", chunkSize: 400, create: true },
};

const orders = (count: number, total: (id: number) => number) =>
  `id,customer,total\n${Array.from({ length: count }, (_, index) => `${index + 1},1,${total(index + 1)}\n`).join("")}`;

/**
 * Loads files that between them take every way of writing, and checks the tables. `load` gets a dataset's name and
 * a file's text, and answers the result.
 */
export async function loadEveryWay(owner, load) {
  const cells = async (text: string) => (await owner.query({ text, rowMode: "array" })).rows[0].map(Number);
  const succeeds = async (dataset: string, text: string, rows) =>
    expect(await load(dataset, text)).toMatchObject({ status: "succeeded", error: null, rows });
  const totals = "SELECT count(*), sum(total) FROM sales.orders";

  // A key that repeats across chunks, and a fault each of a foreign key, a CHECK and a type.
  await succeeds("orders", `${orders(200, () => 1)}1,1,1000\n201,2,1\n202,1,-1\n203,1,x\n`, { read: 204, rejected: 3 });
  expect(await cells(totals)).toEqual([200, 1199]);
  expect(await cells("SELECT nextval('sales.orders_id_seq')")).toEqual([201]);

  const evenRaised = (id: number) => (id % 2 === 0 ? 3 : 1);
  await succeeds("orders", orders(210, evenRaised), { inserted: 10, updated: 101, unchanged: 99 });
  expect(await cells(totals)).toEqual([210, 420]);

  await succeeds("synced", orders(150, evenRaised), { unchanged: 150 });
  expect(await cells(totals)).toEqual([150, 300]);

  await succeeds("created", orders(100, evenRaised), { inserted: 100 });
  expect(await cells("SELECT count(*), sum(total) FROM sales.created")).toEqual([100, 200]);
}
