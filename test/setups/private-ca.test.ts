import { expect, test } from "vitest";
import { certificateFor } from "../lambdas/support/certificate.js";
import { sharedOwnServer } from "../support/own-server.js";
import { byCommand, byFunctions } from "./runners.js";
import { loadEveryWay, loaderUrl, openShop } from "./shop.js";

const authority = certificateFor("Private CA");
const FILES = { "ca.pem": authority.cert, "other.pem": certificateFor("Private CA").cert };
const server = sharedOwnServer(() => ({ certificate: certificateFor("localhost", authority) }));

const command = (host: string, query: string) => byCommand(`${loaderUrl(server.port, host)}?${query}`, FILES);
const functions = (host: string, variables) =>
  byFunctions(loaderUrl(server.port, host), { PGSLUICE_DB_TLS: "verify", ...variables }, FILES);

test("the command loads over TLS from a private authority", async () => {
  await loadEveryWay(await openShop(server), command("localhost", "sslmode=verify-full&sslrootcert=ca.pem"));
});

test("the functions load over TLS from a private authority", async () => {
  const owner = await openShop(server);
  await loadEveryWay(owner, (await functions("localhost", { PGSLUICE_DB_CA_FILE: "ca.pem" })).load);
});

test.for([
  ["localhost", "sslmode=disable", /no encryption/],
  ["localhost", "sslmode=verify-full", /unable to verify/],
  ["localhost", "sslmode=verify-full&sslrootcert=other.pem", /signature|unable to verify/],
  ["127.0.0.1", "sslmode=verify-full&sslrootcert=ca.pem", /does not match/],
])("the command does not load at %s with %s", async ([host, query, reason]) => {
  await openShop(server);
  expect(JSON.stringify(await command(host, query)("orders", "id\n1\n"))).toMatch(reason);
});

test.for([
  ["localhost", "", /unable to verify/],
  ["localhost", "other.pem", /signature|unable to verify/],
  ["127.0.0.1", "ca.pem", /does not match/],
])("the functions do not connect to %s with the authority %j", async ([host, PGSLUICE_DB_CA_FILE, reason]) => {
  await openShop(server);
  const { invoke } = await functions(host, { PGSLUICE_DB_CA_FILE });
  expect(await invoke("control", { operation: "cancel", id: "1" })).toEqual({
    error: { code: "cannot-connect", message: expect.stringMatching(reason) },
  });
});
