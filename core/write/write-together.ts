import { ownRows } from "../database/table.js";
import { mergeSql } from "./merge-sql.js";
import { INSERTED, type Outcomes, UNCHANGED, UPDATED } from "./outcomes.js";
import { CHUNK_IN_MEMORY, withPlanner } from "./planner.js";
import { IS_CHOSEN, rowMask, STAGE, stageKey } from "./stage.js";
import type { Target } from "./target.js";

/** A statement wrote fewer rows than it was given, and only writing them one by one can tell which. */
export class RowsDropped extends Error {}

/** Updates the rows of staged records whose keys are distinct and exist. */
export async function updateTogether(target: Target, rows: readonly number[], outcomes: Outcomes): Promise<void> {
  if (rows.length === 0) return;
  const { matches, changes, assignments } = mergeSql(target);
  // Another writer may have made the row newer since it was compared.
  const stillNewer = target.plan.newerBy ? `AND ${changes}` : "";
  const { rowCount } = await withPlanner(
    target,
    { ...CHUNK_IN_MEMORY, enable_hashjoin: "off", enable_mergejoin: "off" },
    () =>
      target.session.run({
        text: `UPDATE ${ownRows(target.table)} t SET ${assignments}
             FROM (SELECT * ${stagedInOrder(target)}) s WHERE ${matches} ${stillNewer}`,
        values: [rowMask(rows)],
      }),
  );
  if (rowCount !== rows.length) throw new RowsDropped();
  outcomes.set(rows, UPDATED);
}

/** Inserts staged records whose keys are distinct and were absent. Another chunk may have written some since. */
export async function insertTogether(target: Target, rows: readonly number[], outcomes: Outcomes): Promise<void> {
  if (rows.length === 0) return;
  const { session, table } = target;
  const { insert, onConflict } = mergeSql(target);
  // A partitioned table does not tell an insert from an update.
  const isNew = onConflict && table.kind === "r" ? "xmax = 0" : "true";
  const [{ written, inserted }] = await withPlanner(target, CHUNK_IN_MEMORY, () =>
    session.query<{ written: number; inserted: number }>(
      `WITH written AS (${insert} ${stagedInOrder(target)} ${onConflict} RETURNING ${isNew} AS is_new)
     SELECT count(*)::int AS written, (count(*) FILTER (WHERE is_new))::int AS inserted FROM written`,
      [rowMask(rows)],
    ),
  );
  if (written < rows.length && table.beforeTriggers) throw new RowsDropped();
  // Which rows met a key does not matter: all three outcomes are accepted ones.
  rows.forEach((row, position) => {
    outcomes.of[row] = position < inserted ? INSERTED : position < written ? UPDATED : UNCHANGED;
  });
}

/** Chunks that run side by side lock rows in key order, so that they wait for each other and do not deadlock. */
function stagedInOrder(target: Target): string {
  return `FROM ${STAGE} s WHERE ${IS_CHOSEN} ORDER BY ${target.plan.order === "digests" ? stageKey(target, "s") : "n"}`;
}
