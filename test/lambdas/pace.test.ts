import { expect, test } from "vitest";
import { sharedPipeline } from "./support/pipeline.js";

const pipeline = sharedPipeline({
  ddl: "CREATE TABLE t (id int PRIMARY KEY)",
  datasets: '{ t: { table: "t", maxRowsPerSecond: 100 } }',
  consumers: 3,
});

// A slow machine only makes this truer.
test("maxRowsPerSecond is shared by all consumers", async () => {
  const ids = Array.from({ length: 600 }, (_, index) => 1000 + index);
  await pipeline.put("incoming/t/a.csv", `id\n${ids.join("\n")}\n`);
  const [notice] = await pipeline.noticesOf("a.csv");
  expect(notice).toMatchObject({ status: "succeeded", rows: { inserted: 600 } });
  expect(notice.seconds).toBeGreaterThan(5.5);
});
