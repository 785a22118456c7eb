import { expect, onTestFinished, test, vi } from "vitest";
import { putFile } from "../../../cli/operate/put-file.js";
import { BUCKET } from "../../../local/emulator/resources.js";
import { testAws } from "../../lambdas/support/aws.js";
import { testProject } from "../../support/command.js";

test("an interrupted upload leaves neither an object nor its parts", async () => {
  const interrupt = new AbortController();
  const methods = [];
  const aws = await testAws((app) =>
    app.addHook("onRequest", async ({ method, url }) => {
      if (!url.includes("/incoming/")) return;
      methods.push(method);
      interrupt.abort();
    }),
  );
  vi.stubEnv("AWS_ENDPOINT_URL", aws.server.endpoint);
  onTestFinished(() => void vi.unstubAllEnvs());
  const size = 50 * 2 ** 20;
  const path = testProject({ "a.csv": Buffer.alloc(size) }).path("a.csv");

  const put = putFile({ path, size }, { bucket: BUCKET, key: "incoming/t/a.csv" }, interrupt.signal);
  await expect(put).rejects.toThrow("interrupted");
  expect(methods.at(-1)).toBe("DELETE");
  expect(await aws.keys("")).toEqual([]);
});

test("a part whose connection drops four times does not lose the upload", async () => {
  let drops = 0;
  const aws = await testAws((app) =>
    app.addHook("preHandler", async ({ url, socket }, reply) => {
      if (!url.includes("partNumber=2") || drops === 4) return;
      drops++;
      reply.hijack();
      socket.destroy();
    }),
  );
  vi.stubEnv("AWS_ENDPOINT_URL", aws.server.endpoint);
  onTestFinished(() => void vi.unstubAllEnvs());
  const size = 9 * 2 ** 20;
  const path = testProject({ "a.csv": Buffer.alloc(size) }).path("a.csv");

  await putFile({ path, size }, { bucket: BUCKET, key: "incoming/t/a.csv" }, new AbortController().signal);
  expect(drops).toBe(4);
  expect((await aws.get("incoming/t/a.csv")).length).toBe(size);
});
