import { quoteName } from "../database/sql.js";
import { ownRows } from "../database/table.js";
import { KEY_END, type Rows, startOf } from "../rows/batch.js";
import { mergeSql } from "./merge-sql.js";
import { parseRowList, STAGE } from "./stage.js";
import type { Target } from "./target.js";

/** Keys are dense when their range is at most this many times their number. */
const DENSE_FACTOR = 4;
const LEAST_DENSE_ROWS = 200;

/** Of some staged rows, those whose key is not in the table and those that would change their row. */
export interface Comparison {
  readonly absent: number[];
  readonly changed: number[];
}

/**
 * Compares staged rows with the table. The plan is never left to the planner, whose statistics are stale during a
 * load: it would read the whole table for every chunk. Dense keys are joined with their range, others are looked up.
 */
export async function compareRows(target: Target, rows: Rows, among: readonly number[]): Promise<Comparison> {
  if (target.plan.key.length === 0 || among.length === 0) return { absent: [...among], changed: [] };
  const { matches, changes } = mergeSql(target);
  const table = ownRows(target.table);
  const range = denseRange(target, rows, among);
  const key = `t.${quoteName(target.plan.key[0])}`;
  const pairs = range
    ? `SELECT n, CASE WHEN ${key} IS NOT NULL THEN ${changes} END AS changes
       FROM ${STAGE} s LEFT JOIN ${table} t ON ${matches} AND ${key} BETWEEN $1::bigint AND $2::bigint`
    : `SELECT n, (SELECT ${changes} FROM ${table} t WHERE ${matches}) AS changes FROM ${STAGE} s`;
  const [found] = await withPlanner(
    target,
    range ? { enable_nestloop: "off", enable_mergejoin: "off", work_mem: "32MB" } : {},
    () =>
      target.session.query<{ absent: string | null; changed: string | null }>(
        `SELECT string_agg(n::text, ',') FILTER (WHERE changes IS NULL) AS absent,
              string_agg(n::text, ',') FILTER (WHERE changes) AS changed
       FROM (${pairs} OFFSET 0) pairs`,
        range ?? [],
      ),
  );
  const pick = (list: string | null): number[] => {
    const listed = new Uint8Array(rows.count);
    for (const row of parseRowList(list)) listed[row] = 1;
    return among.filter((row) => listed[row]);
  };
  return { absent: pick(found.absent), changed: pick(found.changed) };
}

/** Changes planner settings for one piece of work. A failure rolls them back with it. */
export async function withPlanner<T>(
  { session }: Target,
  settings: Readonly<Record<string, string>>,
  work: () => Promise<T>,
): Promise<T> {
  const entries = Object.entries(settings);
  if (entries.length === 0) return work();
  await session.query(entries.map(([name, value]) => `SET LOCAL ${name} = '${value}'`).join("; "));
  const result = await work();
  await session.query(entries.map(([name]) => `SET LOCAL ${name} TO DEFAULT`).join("; "));
  return result;
}

/** The range of a single integer key, if the rows fill much of it. */
function denseRange({ columns }: Target, rows: Rows, among: readonly number[]): [number, number] | null {
  const [key, second] = columns.filter(({ isKey }) => isKey);
  const type = key.column.type.name;
  if (second || among.length < LEAST_DENSE_ROWS || (type !== "int4" && type !== "int8")) return null;
  const view = new DataView(rows.keys.buffer, rows.keys.byteOffset, rows.keys.length);
  let least = Number.POSITIVE_INFINITY;
  let greatest = Number.NEGATIVE_INFINITY;
  for (const row of among) {
    const at = startOf(rows, row, KEY_END) + 4;
    const value = type === "int4" ? view.getInt32(at) : view.getInt32(at) * 2 ** 32 + view.getUint32(at + 4);
    if (value < least) least = value;
    if (value > greatest) greatest = value;
  }
  const exact = Number.isSafeInteger(least) && Number.isSafeInteger(greatest);
  return exact && greatest - least < DENSE_FACTOR * among.length ? [least, greatest] : null;
}
