import { expect, onTestFinished, test } from "vitest";
import { engineOn } from "../support/engine.js";
import { sharedOwnServer } from "../support/own-server.js";
import { byCommand, byFunctions } from "./runners.js";
import { DATASETS, GRANTS, loadEveryWay, loaderUrl, openShop } from "./shop.js";

const server = sharedOwnServer();

test("the embedded server is PostgreSQL 18", async () => {
  expect(await server.query("SHOW server_version")).toEqual([{ server_version: expect.stringMatching(/^18\./) }]);
});

test("the command needs only the grants in the manual", async () => {
  await loadEveryWay(await openShop(server), byCommand(loaderUrl(server.port)));
});

test("the functions need only the grants in the manual", async () => {
  const owner = await openShop(server);
  const { load, invoke } = await byFunctions(loaderUrl(server.port));
  await loadEveryWay(owner, load);
  await expect(invoke("sweeper", {})).resolves.toBeUndefined();
});

test.for(GRANTS)("without %s a load says what it lacks", async (missing) => {
  const owner = await openShop(
    server,
    GRANTS.filter((grant) => grant !== missing),
  );
  const { load, close } = engineOn(loaderUrl(server.port));
  onTestFinished(async () => void (await close()));
  const complaints = [];
  const loading = loadEveryWay(owner, async (dataset, text) => {
    const result = await load(text, DATASETS[dataset]).catch((error) => ({ error, warnings: [] }));
    complaints.push(result.error?.message, ...result.warnings);
    return result;
  });
  await expect(loading).rejects.toThrow();
  expect(complaints.join()).toContain("permission denied");
});
