import { isRowFault } from "../database/sqlstate.js";
import type { Rows } from "../rows/batch.js";
import type { BoundColumn } from "../rows/bind-columns.js";
import { copyNumbered } from "./copy-rows.js";
import { explainRefusal, refusalOf } from "./explain-refusal.js";
import type { Outcomes } from "./outcomes.js";
import type { Target } from "./target.js";

/** Has the written columns as c0, c1, …, and each row's number in its batch as n. */
export const STAGE = "pg_temp.pgsluice_stage";

export function stageName(target: Target, column: Pick<BoundColumn, "name">): string {
  return `c${target.columns.findIndex(({ name }) => name === column.name)}`;
}

export function stageColumn(target: Target, bound: BoundColumn): string {
  const { sqlType, collation } = bound.column;
  return `${stageName(target, bound)} ${sqlType}${collation ? ` COLLATE ${collation}` : ""}`;
}

export function stageKey(target: Target, alias: string): string {
  const names = target.plan.key.map((name) => `${alias}.${stageName(target, { name })}`);
  return names.join(", ");
}

/** Row numbers as an `integer[]` parameter. */
export function rowList(rows: readonly number[]): string {
  return `{${rows.join(",")}}`;
}

/** Whether a staged row is among those of the `rowMask` in $1. A list of numbers would cost the server more to parse. */
export const IS_CHOSEN = "get_byte($1::bytea, least(n, length($1::bytea) - 1)) = 1";

/** A byte for each row up to the last chosen one, and a zero for all later rows. */
export function rowMask(rows: readonly number[]): Buffer {
  const mask = Buffer.alloc(rows.reduce((most, row) => Math.max(row, most), -1) + 2);
  for (const row of rows) mask[row] = 1;
  return mask;
}

/** The answer of `string_agg(n::text, ',')`. */
export function parseRowList(list: string | null): number[] {
  return JSON.parse(`[${list ?? ""}]`);
}

/** Puts the pending rows in the temporary table, and rejects those that a type or a domain refuses. */
export async function stageRows(target: Target, rows: Rows, outcomes: Outcomes): Promise<void> {
  const { session } = target;
  // One table a transaction: each leaves dead rows in the catalog.
  const columns = target.columns.map((column) => stageColumn(target, column));
  await session.query(
    target.staged
      ? `TRUNCATE ${STAGE}`
      : `CREATE TEMP TABLE ${STAGE} (${columns.join(", ")}, n integer) ON COMMIT DROP`,
  );
  target.staged = true;

  const copyOrHalve = async (among: readonly number[]): Promise<void> => {
    try {
      await session.savepoint(() => copyNumbered(target, STAGE, rows, among));
    } catch (error) {
      if (!isRowFault(error)) throw error;
      if (among.length > 1) {
        await copyOrHalve(among.slice(0, among.length >> 1));
        await copyOrHalve(among.slice(among.length >> 1));
        return;
      }
      // COPY names the column only in its context line, in the server's language: "COPY t, line 1, column c3: …".
      const position = /\bc(\d+)\b/.exec(error.where?.split("pgsluice_stage").at(-1) ?? "")?.[1];
      const column = position === undefined ? undefined : target.columns[Number(position)]?.name;
      outcomes.reject(among[0], explainRefusal(target.table, { ...refusalOf(error), column }));
    }
  };
  await copyOrHalve(outcomes.pending());
}

/** The rows of each key that has several, by the database's own equality. */
export async function findStagedRepeats(target: Target): Promise<number[][]> {
  const groups = await target.session.query<{ rows: number[] }>(
    `SELECT array_agg(n ORDER BY n) AS rows FROM ${STAGE} s GROUP BY ${stageKey(target, "s")} HAVING count(*) > 1`,
  );
  return groups.map(({ rows }) => rows);
}
