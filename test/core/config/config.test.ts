import { expect, test } from "vitest";
import { checkConfig } from "../../../core/config/config.js";
import { parseSize } from "../../../core/config/sizes.js";

test.each([
  [{}, "datasets.orders.table: is required."],
  [{ table: "t", maxReject: 1 }, 'datasets.orders.maxReject: is not a setting. The nearest is "maxRejects".'],
  [{ table: "t", mode: "merge" }, /^datasets\.orders\.mode: expected .*"upsert"/],
  [{ table: "t", chunkSize: "8 bananas" }, /^datasets\.orders\.chunkSize: must be a size/],
  [{ table: "t", maxRejects: "150%" }, /^datasets\.orders\.maxRejects: must be/],
  [{ table: "t", merge: { qty: "sum" } }, /^datasets\.orders\.merge\.qty: /],
  [{ table: "t", transform: [() => null, "upper"] }, /^datasets\.orders\.transform: must be a function/],
  [{ table: "t", mode: "sync", atomic: false }, /^datasets\.orders\.atomic: cannot be false/],
  [{ table: "t", mode: "append", merge: { qty: "add" } }, /^datasets\.orders\.merge: has no effect/],
  [{ table: "t", validColumn: "valid" }, /^datasets\.orders\.validColumn: needs mode sync/],
])("a bad dataset %j is refused by the name of its field", (orders, message) => {
  expect(() => checkConfig({ datasets: { orders } })).toThrow(message);
});

test("a dataset's name must be usable as a folder", () => {
  expect(() => checkConfig({ datasets: { "a/b": { table: "t" } } })).toThrow(/^datasets\.a\/b: must be named/);
});

test("sizes are read in binary and decimal units", () => {
  expect(["64", "8MiB", "1.5 kb", "2k"].map(parseSize)).toEqual([64, 8 * 2 ** 20, 1500, 2048]);
});
