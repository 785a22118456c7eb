import { KEY_END, type Rows, startOf } from "../rows/batch.js";
import type { Target } from "./target.js";

/** Keys are dense when their range is at most this many times their number. */
const DENSE_FACTOR = 4;
const SAMPLED_ROWS = 200;
/** The keys of the sample, at each end, that may be strays from elsewhere in the table. */
const STRAYS = 10;

/** A range of a single integer key that holds most of the rows, if they fill much of it. */
export function denseRange({ columns }: Target, rows: Rows, among: readonly number[]): [number, number] | null {
  const [key, second] = columns.filter(({ isKey }) => isKey);
  const type = key.column.type.name;
  if (second || among.length < SAMPLED_ROWS || (type !== "int4" && type !== "int8")) return null;
  const sample = Float64Array.from({ length: SAMPLED_ROWS }, (_, index) => {
    const at = startOf(rows, among[Math.floor((index * among.length) / SAMPLED_ROWS)], KEY_END) + 4;
    return type === "int4" ? rows.keys.readInt32BE(at) : Number(rows.keys.readBigInt64BE(at));
  }).sort();
  const [low, high] = [sample[STRAYS], sample[SAMPLED_ROWS - 1 - STRAYS]];
  const margin = Math.ceil(((high - low) * 1.5 * STRAYS) / SAMPLED_ROWS);
  const range: [number, number] = [low - margin, high + margin];
  return range.every(Number.isSafeInteger) && high - low < DENSE_FACTOR * among.length ? range : null;
}
