import { INDEX_WIDTH, KEY_END, type Rows, startOf } from "./batch.js";

/** How some rows' keys lie, by their bytes. Any order would do, and this one suits sorted ids. */
export interface KeyOrder {
  /** Each key is greater than the one before, so none repeats. */
  readonly ascending: boolean;
  readonly least: Buffer;
  readonly greatest: Buffer;
}

/** There must be a row, with an exact key. */
export function orderOfKeys(rows: Rows): KeyOrder {
  const { keys, index, count } = rows;
  const view = new DataView(keys.buffer, keys.byteOffset, keys.length);
  const run = ascendingRun(view, index, count);
  const [least, greatest] = run === count ? [0, count - 1] : [-1, 1].map((sign) => extreme(view, index, count, sign));
  const copyOf = (row: number): Buffer =>
    Buffer.from(keys.subarray(startOf(rows, row, KEY_END), startOf(rows, row + 1, KEY_END)));
  return { ascending: run === count, least: copyOf(least), greatest: copyOf(greatest) };
}

function ascendingRun(keys: DataView, index: Int32Array, count: number): number {
  let row = 1;
  while (row < count && compare(keys, index, row, row - 1) > 0) row++;
  return row;
}

function extreme(keys: DataView, index: Int32Array, count: number, sign: number): number {
  let found = 0;
  for (let row = 1; row < count; row++) if (compare(keys, index, row, found) === sign) found = row;
  return found;
}

/** Fields carry their lengths, so no key is the start of another, and a shorter one differs before it ends. */
function compare(keys: DataView, index: Int32Array, left: number, right: number): number {
  let a = left === 0 ? 0 : index[(left - 1) * INDEX_WIDTH + KEY_END];
  let b = right === 0 ? 0 : index[(right - 1) * INDEX_WIDTH + KEY_END];
  const end = a + Math.min(index[left * INDEX_WIDTH + KEY_END] - a, index[right * INDEX_WIDTH + KEY_END] - b);
  while (a + 4 < end && keys.getInt32(a) === keys.getInt32(b)) {
    a += 4;
    b += 4;
  }
  while (a < end && keys.getUint8(a) === keys.getUint8(b)) {
    a++;
    b++;
  }
  return a === end ? 0 : keys.getUint8(a) > keys.getUint8(b) ? 1 : -1;
}
