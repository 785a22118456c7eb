import type { Settings } from "../config/dataset.js";
import type { PlannedLoad } from "../control/load.js";
import type { Session } from "../database/session.js";
import { MISSING_STATES, sqlState } from "../database/sqlstate.js";
import { readTable, type Table, tableGone } from "../database/table.js";
import type { Plan } from "../plan/plan.js";
import { type BoundColumn, bindColumns, hasExactKey, isBinary } from "../rows/bind-columns.js";

/** The table as one transaction writes it. */
export interface Target {
  readonly session: Session;
  readonly table: Table;
  readonly plan: Plan;
  readonly columns: readonly BoundColumn[];
  readonly binary: boolean;
  readonly exactKey: boolean;
  /** The last rows met no existing key and no constraint, so the next are tried by a direct COPY. */
  onlyNewKeys: boolean;
  /** The temporary table exists. */
  staged: boolean;
}

/** Locks the table against changes of its shape, and reads the catalog afresh under that lock. */
export async function openTarget(session: Session, load: PlannedLoad): Promise<Target> {
  try {
    await session.query(`LOCK TABLE ONLY ${load.table} IN ROW EXCLUSIVE MODE`);
  } catch (error) {
    if (MISSING_STATES.includes(sqlState(error))) throw tableGone(load.table);
    throw error;
  }
  const table = plannedTable(load, await readTable(session, load.table));
  return { ...(await targetFor(session, table, load.plan, load.settings)), onlyNewKeys: load.onlyNewKeys };
}

export async function targetFor(session: Session, table: Table, plan: Plan, settings: Settings): Promise<Target> {
  // A deferred constraint would fail the COMMIT, when it is too late to tell which row is at fault.
  await session.query("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL jit = off; SET LOCAL extra_float_digits = 3");
  await session.query("SELECT set_config('TimeZone', $1, true)", [settings.timeZone ?? "UTC"]);
  const columns = bindColumns(table, plan, settings);
  const [binary, exactKey] = [isBinary(columns), hasExactKey(columns)];
  return { session, table, plan, columns, binary, exactKey, onlyNewKeys: false, staged: false };
}

/** Throws `table-changed` unless this is the very table that the load was planned for. */
export function plannedTable(load: PlannedLoad, table: Table | null): Table {
  if (table && table.oid === load.plan.tableOid) return table;
  throw tableGone(load.table);
}
