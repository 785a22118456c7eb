import type { MergeRule, Mode } from "../config/dataset.js";
import type { Spelling } from "../rows/values/encoder.js";

export type Constant = string | number | boolean | null;

/** Where a column's value comes from. Numbers are positions in the plan's `inputs`. */
export type Origin =
  { readonly input: number } | { readonly constant: Constant } | { readonly hash: readonly number[] };

export interface PlannedColumn {
  readonly name: string;
  readonly type: string;
  readonly typeId: string;
  readonly from: Origin;
  readonly spelling: Spelling;
  /** `stamp` is written with a row that changes, and is no reason to change one. */
  readonly rule: MergeRule | "stamp";
  readonly sequence: string | null;
}

/**
 * How chunks come to the result of a load in file order.
 * - `free`: no record affects another, so chunks run side by side.
 * - `digests`: side by side, then the last record of each key that several chunks hold is written again.
 * - `sequential`: the outcome depends on earlier records, so each chunk waits for the one before.
 * - `atomic`: staged side by side, then applied in file order in one transaction.
 */
export type Order = "free" | "digests" | "sequential" | "atomic";

/** Everything that is decided once for a load. Stored with it, so fields are only ever added. */
export interface Plan {
  /** Null for an empty file, which needs no table. */
  readonly tableOid: number | null;
  readonly createdTable: boolean;
  readonly mode: Mode;
  readonly key: readonly string[];
  readonly newerBy: string | null;
  readonly validColumn: string | null;
  readonly order: Order;
  /** The names of the file's fields, or of what the transform returns. */
  readonly inputs: readonly string[];
  /** For each input, the field of the file that the transform was seen to pass through unchanged, or -1. */
  readonly passedThrough: readonly number[];
  /** Other names under which a transform can read each field of the file. */
  readonly aliases: readonly (readonly string[])[];
  readonly columns: readonly PlannedColumn[];
  /** The spellings were decided from the whole file. */
  readonly surveyed: boolean;
  readonly chunkBytes: number;
  readonly warnings: readonly string[];
}

/** Whether the last record of a key decides its row alone, whatever was there before. */
export function overwrites(plan: Pick<Plan, "mode" | "key" | "newerBy" | "columns">): boolean {
  const plain = plan.columns.every(({ rule }) => rule === "overwrite" || rule === "stamp");
  return plan.key.length > 0 && plan.mode !== "insert" && plan.newerBy === null && plain;
}

/** Whether loading the same file again would add it twice. */
export function adds(plan: Plan): boolean {
  return plan.mode === "append" || plan.columns.some(({ rule }) => rule === "add");
}
