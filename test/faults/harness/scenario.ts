import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { datasets, record, TABLES, toFile } from "../../core/property/scenarios.js";

/** By fault: its chance at each opportunity, and the most times that it strikes in one run. */
export const FAULTS = {
  "message repeated": [0.2, 8],
  "message late": [0.15, 5],
  "message lost": [0.1, 3],
  "batch partly refused": [0.15, 2],
  "killed before a step": [0.006, 2],
  "killed after a step": [0.006, 2],
  "killed after COMMIT": [0.06, 2],
  "killed before the acknowledgement": [0.08, 2],
  "still running beside its replacement": [0.012, 4],
  "short of time": [0.5, 8],
  "AWS answers 503": [0.05, 3],
  "AWS's answer lost": [0.04, 2],
  "short body": [0.1, 3],
  "object replaced": [0.001, 1],
  "object deleted": [0.0006, 1],
  "connection cut": [0.006, 2],
  "answer to COMMIT lost": [0.06, 2],
  "lock timeout": [0.03, 2],
  "database crashed": [0.001, 1],
  "password rotated": [0.002, 1],
  "application locks rows": [0.015, 4],
  "column added": [0.002, 1],
  "column's type changed": [0.0007, 1],
  "table dropped": [0.0005, 1],
  "early sweep": [0.005, 3],
  cancel: [0.004, 2],
  retry: [0.02, 6],
};

/** Every choice of one run, drawn from its seed. */
export function diceOf(seed: number) {
  let draws = 0;
  const next = () => createHash("md5").update(`${seed} ${draws++}`).digest().readUInt32LE() / 2 ** 32;
  const below = (count: number) => Math.floor(next() * count);
  return {
    below,
    chance: (share: number) => next() < share,
    pick: (list) => list[below(list.length)],
    sample: (arbitrary, numRuns = 1) => fc.sample(fc.noBias(arbitrary), { seed: below(2 ** 31), numRuns }),
  };
}

export function drawFile(dice, key: string) {
  const { text, records } = toFile(dice.sample(record, 3 + dice.below(16)));
  return { key, records, bytes: key.endsWith(".gz") ? gzipSync(text) : Buffer.from(text) };
}

const logHook = (hook: string) => `INSERT INTO hook_runs SELECT id, '${hook}' FROM pgsluice.current_load`;

export function drawScenario(dice) {
  const shapeName = dice.pick([...Object.keys(TABLES), "plain", "plain", "keyless"]);
  const shape = TABLES[shapeName];
  const keyed = shape.key?.length !== 0;
  const [writing] = dice.sample(datasets(keyed));
  const dataset = {
    table: "t",
    ...writing,
    ...(dice.chance(0.1) && { maxRejects: 1 }),
    chunkSize: 25 + dice.below(70),
    footerLines: 0,
    escape: "double",
    before: logHook("before"),
    after: logHook("after"),
    onFailure: logHook("onFailure"),
  };
  return {
    shapeName,
    shape,
    dataset,
    // Appended records compete for the primary key as if it were a second unique index.
    concurrency: shape.ordered || (keyed && dataset.mode === "append") ? 1 : 2 + dice.below(3),
    earlier: toFile(dice.sample(record, 1 + dice.below(6))).records,
    files: Array.from({ length: 1 + dice.below(3) }, (_, index) =>
      drawFile(dice, `incoming/t/${index}.csv${dice.chance(0.25) ? ".gz" : ""}`),
    ),
    // With every fault in every run, the drastic ones would hide the subtle.
    faults: Object.keys(FAULTS).filter(() => dice.chance(0.6)),
  };
}
