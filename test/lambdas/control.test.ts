import { expect, test } from "vitest";
import { testHandlers } from "./support/handlers.js";

test("an error comes back with its code, and an outage with none", async () => {
  const aws = await testHandlers();
  expect(await aws.control({ operation: "drop" })).toMatchObject({ error: { code: "bad-config" } });
  expect(await aws.control({ operation: "status", id: "9" })).toMatchObject({ error: { code: "unknown-load" } });
  aws.faults.databaseDown = true;
  expect(await aws.control({ operation: "status", id: "9" })).toMatchObject({ error: { code: null } });
});

test("a user's SQL is not logged, and its settings do not outlive it", async () => {
  const aws = await testHandlers();
  const sql = (text: string) => aws.control({ operation: "sql", text });
  expect((await sql("SELECT 'private'::int")).error.message).toContain("private");
  await sql("SET search_path = nowhere");
  expect(await sql("TABLE t")).toMatchObject({ answer: { statements: [{ tag: "SELECT 0" }] } });
  expect(aws.logs.join("")).toContain("22P02");
  expect(aws.logs.join("")).not.toContain("private");
});

test("a cancelled load is announced, and its chunks write nothing more", async () => {
  const aws = await testHandlers({ dataset: { chunkSize: 1 } });
  await aws.put("incoming/t/a.csv", "id,v\n1,a\n2,b\n3,c\n");
  while (await aws.deliver("uploads"));
  await aws.deliver("chunks");
  expect(await aws.control({ operation: "cancel", id: "1" })).toMatchObject({ answer: { status: "cancelled" } });
  await aws.drain();
  expect(await aws.notices()).toMatchObject([{ status: "cancelled", rows: { inserted: 1 } }]);

  await aws.control({ operation: "retry", id: "1", force: false });
  await aws.drain();
  expect((await aws.notices()).at(-1)).toMatchObject({ status: "succeeded", rows: { read: 3, inserted: 3 } });
});
