import { quoteName } from "../database/sql.js";
import { ownRows } from "../database/table.js";
import type { Rows } from "../rows/batch.js";
import { denseRange } from "./dense-range.js";
import { mergeSql } from "./merge-sql.js";
import { CHUNK_IN_MEMORY, withPlanner } from "./planner.js";
import { parseRowList, STAGE, stageName } from "./stage.js";
import type { Target } from "./target.js";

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
  const lookedUp = `(SELECT ${changes} FROM ${table} t WHERE ${matches})`;
  const [name] = target.plan.key;
  const inRange = (key: string): string => `${key} BETWEEN $1::bigint AND $2::bigint`;
  const pairs = range
    ? `SELECT n, CASE WHEN t.${quoteName(name)} IS NOT NULL THEN ${changes}
                      WHEN NOT ${inRange(`s.${stageName(target, { name })}`)} THEN ${lookedUp} END AS changes
       FROM ${STAGE} s LEFT JOIN ${table} t ON ${matches} AND ${inRange(`t.${quoteName(name)}`)}`
    : `SELECT n, ${lookedUp} AS changes FROM ${STAGE} s`;
  const [found] = await withPlanner(
    target,
    range ? { ...CHUNK_IN_MEMORY, enable_nestloop: "off", enable_mergejoin: "off" } : {},
    () =>
      target.session.query<{ absent: string | null; changed: string | null }>(
        `SELECT string_agg(n::text, ',') FILTER (WHERE changes IS NULL) AS absent,
              string_agg(n::text, ',') FILTER (WHERE changes) AS changed
       FROM (${pairs} OFFSET 0) pairs`,
        range ?? [],
      ),
  );
  const pick = (list: string | null): number[] => {
    if (list === null) return [];
    const listed = new Uint8Array(rows.count);
    for (const row of parseRowList(list)) listed[row] = 1;
    return among.filter((row) => listed[row]);
  };
  return { absent: pick(found.absent), changed: pick(found.changed) };
}
