import { quoteText } from "../database/sql.js";
import { NO_PRIVILEGE, RUN_FAULT_CLASSES } from "../database/sqlstate.js";
import { ownRows } from "../database/table.js";
import { type DatabaseRefusal, explainRefusal } from "./explain-refusal.js";
import { mergeSql } from "./merge-sql.js";
import { FILTERED, INSERTED, type Outcomes, REJECTED, UNCHANGED, UPDATED } from "./outcomes.js";
import { rowList, STAGE } from "./stage.js";
import type { Target } from "./target.js";

/** The most rows under one subtransaction, and so the most that a refused row causes to be written again. */
const RUN_ROWS = 5000;

/**
 * Writes staged rows one by one in file order, which is the definition of the right result. It runs inside the server.
 * A subtransaction for each row would use up transaction ids and slow every other session, so rows run in stretches:
 * when one is refused, its stretch is undone and the rows before it are written again. That is at most twice the work.
 */
export async function writeEach(target: Target, rows: readonly number[], outcomes: Outcomes): Promise<void> {
  if (rows.length === 0) return;
  const { session, table } = target;
  await session.query("SELECT set_config('pgsluice.rows', $1, true) IS NULL", [rowList(rows)]);
  await session.query(`DO ${quoteText(loop(target))}`);
  const [{ report }] = await session.query<{ report: { outcomes: number[]; refusals: [number, DatabaseRefusal][] } }>(
    "SELECT current_setting('pgsluice.rows')::json AS report",
  );
  const inOrder = rows.toSorted((a, b) => a - b);
  report.outcomes.forEach((outcome, position) => {
    outcomes.of[inOrder[position]] = outcome;
  });
  for (const [row, refusal] of report.refusals) outcomes.reject(row, explainRefusal(table, refusal));
}

function loop(target: Target): string {
  // Under row-level security, "no privilege" is how a policy refuses a row.
  const refusedByPolicy = target.table.rowSecurity ? `AND SQLSTATE <> '${NO_PRIVILEGE}'` : "";
  return `#variable_conflict use_column
DECLARE
  wanted integer[] := current_setting('pgsluice.rows');
  todo ${STAGE}[] := ARRAY(SELECT r FROM ${STAGE} r WHERE n IN (SELECT unnest(wanted)) ORDER BY n);
  outcomes integer[] := array_fill(0, ARRAY[cardinality(todo)]);
  refusals json[] := '{}';
  s ${STAGE};
  head integer := 1;
  tail integer := 0;
  here integer;
  differs boolean;
  failed_constraint text;
  failed_column text;
  seqscan text := current_setting('enable_seqscan');
BEGIN
  -- The statements below are planned once, perhaps while the table is still empty.
  SET LOCAL enable_seqscan = off;
  WHILE head <= cardinality(todo) LOOP
    IF tail < head THEN tail := least(head + ${RUN_ROWS - 1}, cardinality(todo)); END IF;
    BEGIN
      FOR i IN head..tail LOOP
        CONTINUE WHEN outcomes[i] = ${REJECTED};
        here := i;
        s := todo[i];
        ${oneRow(target)}
      END LOOP;
      head := tail + 1;
    EXCEPTION WHEN OTHERS OR assert_failure THEN
      IF left(SQLSTATE, 2) = ANY ('{${RUN_FAULT_CLASSES.join(",")}}') ${refusedByPolicy} THEN RAISE; END IF;
      GET STACKED DIAGNOSTICS failed_constraint = CONSTRAINT_NAME, failed_column = COLUMN_NAME;
      outcomes[here] := ${REJECTED};
      refusals := refusals || json_build_array(s.n, json_build_object(
        'state', SQLSTATE, 'message', left(SQLERRM, 1000), 'constraint', failed_constraint, 'column', failed_column));
      tail := here;
    END;
  END LOOP;
  PERFORM set_config('enable_seqscan', seqscan, true);
  PERFORM set_config('pgsluice.rows', json_build_object('outcomes', outcomes, 'refusals', refusals)::text, true);
END`;
}

function oneRow(target: Target): string {
  const { matches, changes, assignments, insert, onConflict } = mergeSql(target);
  const table = ownRows(target.table);
  const written = (outcome: number, otherwise = `${FILTERED}`): string =>
    `IF FOUND THEN outcomes[i] := ${outcome}; ELSE outcomes[i] := ${otherwise}; END IF;`;
  if (target.plan.key.length === 0) return `${insert}; ${written(INSERTED)}`;

  // An insert that writes nothing was dropped by a trigger, unless another chunk has just written the same row.
  const raced = `CASE WHEN EXISTS (SELECT FROM ${table} t WHERE ${matches}) THEN ${UNCHANGED} ELSE ${FILTERED} END`;
  const whenAbsent =
    target.plan.mode === "update"
      ? `outcomes[i] := ${FILTERED};`
      : `${insert} ${onConflict}; ${written(INSERTED, raced)}`;
  const stillNewer = target.plan.newerBy ? `AND ${changes}` : "";
  const whenChanged =
    assignments && `UPDATE ${table} t SET ${assignments} WHERE ${matches} ${stillNewer}; ${written(UPDATED)}`;
  return `SELECT ${changes} INTO differs FROM ${table} t WHERE ${matches};
        IF NOT FOUND THEN ${whenAbsent}
        ELSIF differs THEN ${whenChanged}
        ELSE outcomes[i] := ${UNCHANGED};
        END IF;`;
}
