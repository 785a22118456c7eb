import { expect, test } from "vitest";
import { testAws } from "../lambdas/support/aws.js";

test("the emulator, which checks no signature, listens on loopback only", async () => {
  let addresses;
  await testAws((app) => {
    addresses = () => app.addresses();
  });
  expect(addresses()).toMatchObject([{ address: "127.0.0.1" }]);
});
