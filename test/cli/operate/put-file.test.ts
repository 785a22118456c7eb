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
