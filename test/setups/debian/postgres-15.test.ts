import { describe, expect, test } from "vitest";
import { runSeed } from "../../faults/harness/run-seed.js";
import { sharedStage } from "../../faults/harness/stage.js";
import { sharedOwnServer } from "../../support/own-server.js";
import { byCommand, byFunctions } from "../runners.js";
import { loadEveryWay, loaderUrl, openShop } from "../shop.js";
import { postgres15Folder } from "./packages.js";

const bin = postgres15Folder();
const server = sharedOwnServer(() => ({ bin }));

test("the server is PostgreSQL 15", async () => {
  expect(await server.query("SHOW server_version")).toEqual([{ server_version: expect.stringMatching(/^15\./) }]);
});

test("the command loads", async () => {
  await loadEveryWay(await openShop(server), byCommand(loaderUrl(server.port)));
});

test("the functions load", async () => {
  await loadEveryWay(await openShop(server), (await byFunctions(loaderUrl(server.port))).load);
});

describe("under faults", () => {
  const stage = sharedStage(bin);
  test.for(Array.from({ length: 16 }, (_, index) => 2001 + index))("seed %i loses nothing", async (seed) => {
    expect((await runSeed(stage, seed)).failure).toBeNull();
  });
});
