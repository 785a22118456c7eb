import fc from "fast-check";
import { expect, test } from "vitest";
import { INDEX_WIDTH, KEY_END } from "../../../core/rows/batch.js";
import { orderOfKeys } from "../../../core/rows/key-order.js";

const field = (bytes: number[]) => Buffer.of(0, 0, 0, bytes.length, ...bytes);
const part = fc.array(fc.constantFrom(0, 1, 0x80, 0xff), { maxLength: 9 }).map(field);
const key = fc.tuple(part, part).map((parts) => Buffer.concat(parts));

test("the order of keys is that of their bytes", () => {
  fc.assert(
    fc.property(fc.array(key, { minLength: 1 }), fc.boolean(), fc.boolean(), (drawn, repeat, sort) => {
      const keys = repeat ? [...drawn, drawn[0]] : drawn;
      const sorted = keys.toSorted(Buffer.compare);
      const given = sort ? sorted : keys;
      const index = new Int32Array(given.length * INDEX_WIDTH);
      for (const row of given.keys())
        index[row * INDEX_WIDTH + KEY_END] = Buffer.concat(given.slice(0, row + 1)).length;
      expect(orderOfKeys({ count: given.length, data: Buffer.alloc(0), keys: Buffer.concat(given), index })).toEqual({
        ascending: given.every((each, row) => row === 0 || each.compare(given[row - 1]) > 0),
        least: sorted[0],
        greatest: sorted.at(-1),
      });
    }),
    { numRuns: 2000, seed: 1 },
  );
});
