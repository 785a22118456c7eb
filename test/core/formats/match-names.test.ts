import { expect, test } from "vitest";
import { foldName, toColumnName } from "../../../core/formats/match-names.js";

test("names match whatever their case, spacing, punctuation or accents", () => {
  const spellings = ["numero_id", "Número ID", "numeroId", " NUMERO-ID ", "Nu\u0301mero.id"];
  expect(new Set(spellings.map(foldName)).size).toBe(1);
});

test.each([
  ["a1", "a2"],
  ["%", "#"],
  ["か", "が"],
  ["мой", "мои"],
])("%s is not %s", (one, other) => {
  expect(foldName(one)).not.toBe(foldName(other));
});

test.each([
  ["Order Date", "order_date"],
  ["customerID", "customer_id"],
  ["HTTPStatus", "http_status"],
  ["Größe (m²)", "grosse_m2"],
  ["Driver's name", "drivers_name"],
  ["国民の祝日・休日", "国民の祝日_休日"],
  ["%", "percent"],
  ["?!", "column"],
  ["я".repeat(40), "я".repeat(31)],
])("%s becomes the column %s", (name, column) => {
  expect(toColumnName(name)).toBe(column);
});
