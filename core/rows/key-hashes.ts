import { INDEX_WIDTH, KEY_END, type Rows, startOf } from "./batch.js";

/** A key's hash is three 32-bit words: wide enough that two keys of one load never share one by chance. */
export const HASH_WORDS = 3;

/** The hash of each row's key. Unfinished loads store these, so the function is fixed. */
export function hashKeys({ count, keys, index }: Rows): Int32Array {
  const hashes = new Int32Array(count * HASH_WORDS);
  const view = new DataView(keys.buffer, keys.byteOffset, keys.length);
  for (let row = 0, at = 0; row < count; row++) {
    const end = index[row * INDEX_WIDTH + KEY_END];
    let a = 0x243f6a88;
    let b = 0x13198a2e;
    let c = 0x299f31d0;
    while (at < end) {
      let word = 0;
      if (at + 4 <= end) {
        word = view.getInt32(at, true);
        at += 4;
      } else while (at < end) word = (word << 8) | keys[at++];
      a = Math.imul(a ^ word, 0x85ebca6b);
      a ^= a >>> 15;
      b = Math.imul((b + word) ^ a, 0xc2b2ae35);
      b ^= b >>> 13;
      c = Math.imul((c ^ word) + b, 0x27d4eb2f);
      c ^= c >>> 16;
      a = (a + c) | 0;
    }
    hashes[row * HASH_WORDS] = a;
    hashes[row * HASH_WORDS + 1] = b;
    hashes[row * HASH_WORDS + 2] = c;
  }
  return hashes;
}

/** Numbers the distinct hashes that it is given. Holds at most `capacity` of them. */
export class HashTable {
  size = 0;
  /** The hashes, by number. */
  readonly hashes: Int32Array;
  private readonly slots: Int32Array;

  constructor(capacity: number) {
    this.hashes = new Int32Array(capacity * HASH_WORDS);
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(capacity * 2 + 2)));
  }

  /** The number of the hash at position `entry` of `source`. A new one gets the number `size`. */
  add(source: Int32Array, entry: number): number {
    const slot = this.slotOf(source, entry);
    if (this.slots[slot] === 0) {
      copyHash(source, entry, this.hashes, this.size);
      this.slots[slot] = ++this.size;
    }
    return this.slots[slot] - 1;
  }

  /** The hash's number, or -1. */
  find(source: Int32Array, entry: number): number {
    return this.slots[this.slotOf(source, entry)] - 1;
  }

  private slotOf(source: Int32Array, entry: number): number {
    const { slots, hashes } = this;
    const from = entry * HASH_WORDS;
    const mask = slots.length - 1;
    for (let slot = source[from + 2] & mask; ; slot = (slot + 1) & mask) {
      const at = (slots[slot] - 1) * HASH_WORDS;
      if (at < 0) return slot;
      if (hashes[at] === source[from] && hashes[at + 1] === source[from + 1] && hashes[at + 2] === source[from + 2]) {
        return slot;
      }
    }
  }
}

export function copyHash(source: Int32Array, entry: number, target: Int32Array, position: number): void {
  for (let word = 0; word < HASH_WORDS; word++)
    target[position * HASH_WORDS + word] = source[entry * HASH_WORDS + word];
}

/** The rows of each key that has several, in file order. */
export function findRepeats(hashes: Int32Array, rows: readonly number[]): number[][] {
  const table = new HashTable(rows.length);
  const firstRows = new Int32Array(rows.length);
  const groups = new Map<number, number[]>();
  for (const row of rows) {
    const known = table.size;
    const key = table.add(hashes, row);
    if (key === known) firstRows[key] = row;
    else if (groups.has(key)) groups.get(key)?.push(row);
    else groups.set(key, [firstRows[key], row]);
  }
  return [...groups.values()];
}

/** The least and greatest key of some rows, by their bytes. Any order would do, and this one suits sorted ids. */
export function keyRange(rows: Rows, among: readonly number[]): [least: Buffer, greatest: Buffer] {
  const { keys } = rows;
  const isBefore = (left: number, right: number): boolean => {
    let a = startOf(rows, left, KEY_END);
    let b = startOf(rows, right, KEY_END);
    // Fields carry their lengths, so no key is the start of another.
    const end = startOf(rows, left + 1, KEY_END);
    while (a < end && keys[a] === keys[b]) {
      a++;
      b++;
    }
    return a < end && keys[a] < keys[b];
  };
  let [least] = among;
  let greatest = least;
  for (const row of among) {
    if (isBefore(greatest, row)) greatest = row;
    else if (isBefore(row, least)) least = row;
  }
  const copyOf = (row: number): Buffer =>
    Buffer.from(keys.subarray(startOf(rows, row, KEY_END), startOf(rows, row + 1, KEY_END)));
  return [copyOf(least), copyOf(greatest)];
}

/** The words of a typed array as bytes, and back. Little-endian, as every platform that runs Node's builds is. */
export function wordsToBytes(words: Int32Array): Buffer {
  return Buffer.from(words.buffer, words.byteOffset, words.byteLength);
}

export function bytesToWords(bytes: Buffer): Int32Array {
  const words = new Int32Array(bytes.length / 4);
  wordsToBytes(words).set(bytes);
  return words;
}
