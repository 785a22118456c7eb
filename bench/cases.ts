import { handlers } from "./handlers.js";
import { CONFIG_FILE, duckdb, type Loader, pgloader, pgsluice, psqlCopy, stagedUpsert } from "./loaders.js";
import { CUSTOMERS, type Workload } from "./workloads.js";

export interface Entry {
  readonly loader: Loader;
  readonly workload: Workload;
  /** Cuts the workload into this many files. */
  readonly files?: number;
  /** What a transform does, as the assignments of an UPDATE. */
  readonly change?: string;
}

/** Entries that take turns on equal databases. Ratios are to the first. */
export interface Case {
  readonly name: string;
  readonly title: string;
  /** What the table holds at the start. */
  readonly holds?: Workload;
  /** Run after the table is created. */
  readonly sql?: string;
  readonly entries: readonly Entry[];
}

const TOKENS_PER_ORDER = 1 / 80;
const FOREIGN_KEY = `
  CREATE TABLE customers (id integer PRIMARY KEY);
  INSERT INTO customers SELECT generate_series(1, ${CUSTOMERS});
  ALTER TABLE orders ADD FOREIGN KEY (customer_id) REFERENCES customers`;

const each = (workload: Workload, ...loaders: Loader[]): Entry[] => loaders.map((loader) => ({ loader, workload }));

/** `rows` is the size of the `orders` workload, which the others follow. */
export function casesOf(rows: number): Case[] {
  const orders: Workload = { table: "orders", rows };
  const tokens: Workload = { table: "tokens", rows: Math.ceil(rows * TOKENS_PER_ORDER) };
  const ours = pgsluice();
  const flawed = (name: string, flaw: Partial<Workload>): Entry => ({
    loader: pgsluice(`pgsluice, ${name}`, ["--table", "orders", "--max-rejects", "5%"]),
    workload: { ...orders, ...flaw },
  });
  const clean: Entry = { loader: pgsluice("pgsluice, clean file"), workload: orders };
  const tiny = (files: number): Entry => ({
    loader: pgsluice(`pgsluice, ${files} ${files === 1 ? "file" : "files"}`),
    workload: { table: "orders", rows: 100 },
    files,
  });
  return [
    {
      name: "orders",
      title: "First load, orders",
      entries: each(orders, psqlCopy, ours, handlers, duckdb, stagedUpsert, pgloader),
    },
    {
      name: "shuffled",
      title: "First load, shuffled keys",
      entries: each({ ...orders, shuffled: true }, psqlCopy, ours, duckdb),
    },
    {
      name: "tokens",
      title: "First load, tokens",
      entries: each(tokens, psqlCopy, ours, handlers, duckdb, stagedUpsert),
    },
    {
      name: "reload",
      title: "Reload, 1% changed",
      holds: orders,
      entries: each({ ...orders, changed: 0.01 }, stagedUpsert, ours),
    },
    {
      name: "rewrite",
      title: "Reload, all changed",
      holds: orders,
      entries: each({ ...orders, changed: 1 }, stagedUpsert, ours),
    },
    {
      name: "repeats",
      title: "1% repeated keys",
      entries: [
        { loader: { ...stagedUpsert, name: "staged upsert, clean file" }, workload: orders },
        { loader: ours, workload: { ...orders, repeated: 0.01 } },
      ],
    },
    {
      name: "extras",
      title: "Rejects, transform, atomic",
      entries: [
        clean,
        flawed("1% type errors", { mistyped: 0.01 }),
        flawed("1% CHECK errors", { negative: 0.01 }),
        {
          loader: pgsluice("pgsluice, a transform", ["--dataset", "shouted", "--config", CONFIG_FILE]),
          workload: orders,
          change: "status = upper(status)",
        },
        { loader: pgsluice("pgsluice, atomic", ["--table", "orders", "--atomic"]), workload: orders },
      ],
    },
    {
      name: "orphans",
      title: "With a foreign key",
      sql: FOREIGN_KEY,
      entries: [clean, flawed("1% orphans", { orphaned: 0.01 }), { loader: psqlCopy, workload: orders }],
    },
    {
      name: "growth",
      title: "Ten times the rows",
      entries: [clean, { loader: pgsluice("pgsluice, ten times"), workload: { ...orders, rows: rows * 10 } }],
    },
    { name: "small", title: "Files of 100 rows", entries: [tiny(1), tiny(100), tiny(1000)] },
  ];
}
