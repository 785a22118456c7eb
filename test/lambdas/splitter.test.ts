import { expect, test } from "vitest";
import { testHandlers } from "./support/handlers.js";

test("a repeated event is one load, and the same bytes uploaded again are another", async () => {
  const aws = await testHandlers({ ddl: "CREATE TABLE t (id int, v text)" });
  await aws.put("incoming/t/a.csv", "id,v\n1,a\n");
  const [event] = await aws.bodies("uploads");
  await aws.send("uploads", event);
  await aws.drain();
  await aws.send("uploads", event);
  await aws.drain();
  expect(await aws.database.query("TABLE t")).toHaveLength(1);
  await aws.put("incoming/t/a.csv", "id,v\n1,a\n");
  await aws.drain();
  expect(await aws.database.query("TABLE t")).toHaveLength(2);
});

test("an object that is replaced after it was cut never mixes two versions", async () => {
  const aws = await testHandlers({ dataset: { chunkSize: 1 } });
  await aws.put("incoming/t/a.csv", "id,v\n1,old\n2,old\n");
  while (await aws.deliver("uploads"));
  await aws.deliver("chunks");
  await aws.put("incoming/t/a.csv", "id,v\n3,new\n4,new\n");
  await aws.drain();
  expect(await aws.notices()).toMatchObject([{ error: { code: "source-changed" } }, { rows: { inserted: 2 } }]);
  expect(await aws.database.cells("SELECT id FROM t ORDER BY id")).toEqual([["1"], ["3"], ["4"]]);
});

test("the test event and a folder marker make no load, and an empty file loads nothing", async () => {
  const aws = await testHandlers();
  await aws.send("uploads", '{"Service":"Amazon S3","Event":"s3:TestEvent"}');
  await aws.put("incoming/t/", "");
  await aws.put("incoming/t/empty.csv", "");
  await aws.drain();
  expect(await aws.notices()).toMatchObject([{ status: "succeeded", rows: { read: 0 } }]);
  expect(await aws.bodies("uploads")).toEqual([]);
});

test.each(["incoming/u/a.csv", "incoming/constructor/a.csv", "incoming/t", "incoming/a\u0001 b/a.csv"])(
  "%j matches no dataset, and gets a failed result that says so",
  async (key) => {
    const aws = await testHandlers();
    await aws.put(key, "id,v\n1,a\n");
    await aws.drain();
    const [{ id }] = await aws.notices();
    const result = JSON.parse(await aws.get(`results/${id}/result.json`));
    expect(result).toMatchObject({ status: "failed", error: { code: "unknown-dataset" } });
    expect(await aws.database.query("TABLE t")).toEqual([]);
  },
);

test("with a concurrency of one, only one chunk is in the queue at a time", async () => {
  const aws = await testHandlers({ dataset: { chunkSize: 1 }, variables: { PGSLUICE_CONCURRENCY: "1" } });
  await aws.put("incoming/t/a.csv", "id,v\n1,a\n2,b\n3,c\n");
  while (await aws.deliver("uploads"));
  expect(await aws.bodies("chunks")).toHaveLength(1);
  await aws.drain();
  expect(await aws.database.query("TABLE t")).toHaveLength(3);
});
