import { quoteName } from "../database/sql.js";
import type { BoundColumn } from "../rows/bind-columns.js";
import { stageName } from "./stage.js";
import type { Target } from "./target.js";

/** Types whose `=` holds only for values that are the same in every way. Others are compared by their text. */
const PLAIN_EQUALITY = new Set(
  "bool int2 int4 int8 text varchar bytea uuid date time timestamp timestamptz".split(" "),
);

/** Names a column of the new record: `s.c3` in the stage, or `excluded.note`. The existing row is always `t`. */
type Incoming = (column: BoundColumn) => string;

/** The pieces of SQL that say how a record meets the row of its key. Every way of writing uses these. */
export interface MergeSql {
  /** `t` has the key of `s`. */
  readonly matches: string;
  /** Applying `s` would change `t`. */
  readonly changes: string;
  /** Assignments for an UPDATE. Empty if there is nothing to update. */
  readonly assignments: string;
  /** Inserts `s`. The statement goes on with its FROM, if any, and then `onConflict`. */
  readonly insert: string;
  /** For a key that appeared after it was looked for. */
  readonly onConflict: string;
}

export function mergeSql(target: Target): MergeSql {
  const { table, plan, columns } = target;
  const staged: Incoming = (column) => `s.${stageName(target, column)}`;
  const excluded: Incoming = ({ name }) => `excluded.${quoteName(name)}`;
  const updated = plan.mode === "insert" ? [] : columns.filter(({ isKey, rule }) => !isKey && rule !== "keep");
  const newer = columns.find(({ name }) => name === plan.newerBy);
  // Even a record that is too old to change its row shows that the row is no longer missing.
  const revived = newer && columns.find(({ name }) => name === plan.validColumn);
  const assigned = (column: BoundColumn, incoming: Incoming): string =>
    revived && column !== revived
      ? `CASE WHEN ${isNewer(newer, incoming)} THEN ${merged(column, incoming)} ELSE ${existing(column)} END`
      : merged(column, incoming);
  const assign = (incoming: Incoming): string =>
    updated.map((column) => `${quoteName(column.name)} = ${assigned(column, incoming)}`).join(", ");
  const changes = (incoming: Incoming): string => {
    const differences = updated.filter(({ rule }) => rule !== "stamp").map((column) => differs(column, incoming));
    const any = `(${differences.join(" OR ") || "false"})`;
    if (!newer) return any;
    return `(${isNewer(newer, incoming)} AND ${any}${revived ? ` OR ${differs(revived, incoming)}` : ""})`;
  };
  const action = updated.length > 0 ? `UPDATE SET ${assign(excluded)} WHERE ${changes(excluded)}` : "NOTHING";
  const names = columns.map(({ name }) => quoteName(name));
  return {
    matches: columns
      .filter(({ isKey }) => isKey)
      .map((column) => `${existing(column)} = ${staged(column)}`)
      .join(" AND "),
    changes: changes(staged),
    assignments: assign(staged),
    insert: `INSERT INTO ${table.name} AS t (${names.join(", ")}) OVERRIDING SYSTEM VALUE SELECT ${columns.map(staged).join(", ")}`,
    onConflict: plan.key.length > 0 ? `ON CONFLICT (${plan.key.map(quoteName).join(", ")}) DO ${action}` : "",
  };
}

function existing({ name }: BoundColumn): string {
  return `t.${quoteName(name)}`;
}

function isNewer(column: BoundColumn, incoming: Incoming): string {
  return `(${existing(column)} IS NULL OR (${incoming(column)} >= ${existing(column)}) IS TRUE)`;
}

function merged(column: BoundColumn, incoming: Incoming): string {
  const [old, given] = [existing(column), incoming(column)];
  if (column.rule === "coalesce") return `coalesce(${given}, ${old})`;
  return column.rule === "add" ? `coalesce(${old} + ${given}, ${given}, ${old})` : given;
}

function differs(bound: BoundColumn, incoming: Incoming): string {
  const { type, looseCollation } = bound.column;
  const plain = !looseCollation && (PLAIN_EQUALITY.has(type.name) || (type.name === "numeric" && type.typmod >= 0));
  const comparable = (value: string): string => (plain ? value : `(${value})::text COLLATE "C"`);
  return `${comparable(existing(bound))} IS DISTINCT FROM ${comparable(merged(bound, incoming))}`;
}
