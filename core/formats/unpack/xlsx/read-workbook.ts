import type { FormatSettings } from "../../../config/format-settings.js";
import { PgSluiceError } from "../../../errors.js";
import type { Origin } from "../origin.js";
import type { ZipEntry } from "../zip.js";
import { readRows } from "./read-rows.js";
import { openWorkbook, type Sheet, type Workbook } from "./workbook.js";
import { writeCells } from "./write-cells.js";

const MOST_SHEETS_LISTED = 30;

/** One sheet of an xlsx workbook, as the text that `Origin` calls cells. */
export async function* readWorkbook(
  entries: readonly ZipEntry[],
  name: string,
  settings: FormatSettings,
  origin: Origin,
): AsyncGenerator<Buffer> {
  const workbook = await openWorkbook(entries, name);
  const sheet =
    settings.sheet === undefined ? await onlySheet(workbook, origin.warnings) : namedSheet(workbook, settings.sheet);
  origin.format = "cells";
  origin.sheet = sheet.name;
  yield* writeCells(readRows(workbook, sheet, origin.warnings), settings.columns?.length ?? 0, origin.warnings);
}

function namedSheet({ name, sheets }: Workbook, wanted: string): Sheet {
  const fold = (text: string): string => text.trim().toLowerCase();
  const sheet = sheets.find((each) => each.name === wanted) ?? sheets.find((each) => fold(each.name) === fold(wanted));
  if (sheet) return sheet;
  throw new PgSluiceError(
    "ambiguous-format",
    `${name} has no sheet ${JSON.stringify(wanted)}. Set sheet to one of: ${list(sheets)}.`,
  );
}

async function onlySheet(workbook: Workbook, warnings: string[]): Promise<Sheet> {
  const { name, sheets } = workbook;
  if (sheets.length === 0) {
    throw new PgSluiceError(
      "unsupported-format",
      `${name} is an Office file with no worksheet. Export the data as CSV.`,
    );
  }
  if (sheets.length === 1) return sheets[0];
  const visible = sheets.filter((sheet) => !sheet.hidden);
  const hidden = sheets.filter((sheet) => sheet.hidden);
  const filled: Sheet[] = [];
  for (const sheet of visible) if (await hasData(workbook, sheet)) filled.push(sheet);
  if (filled.length > 1) {
    throw new PgSluiceError(
      "ambiguous-format",
      `${name} has ${filled.length} sheets with data. Set sheet to one of: ${list(filled)}.`,
    );
  }
  if (filled.length === 0 && hidden.length > 0) {
    throw new PgSluiceError(
      "ambiguous-format",
      `${name} has no visible sheet with data. Set sheet to a hidden one: ${list(hidden)}.`,
    );
  }
  if (hidden.length > 0) warnings.push(`Hidden sheets are not loaded unless sheet names one: ${list(hidden)}.`);
  return filled[0] ?? visible[0];
}

async function hasData(workbook: Workbook, sheet: Sheet): Promise<boolean> {
  try {
    for await (const rows of readRows(workbook, sheet, [])) if (rows.length > 0) return true;
    return false;
  } catch (error) {
    // A formula without a value is data, and matters only if its sheet is chosen.
    if (error instanceof PgSluiceError && error.code === "unsupported-format") return true;
    throw error;
  }
}

function list(sheets: readonly Sheet[]): string {
  const names = sheets.slice(0, MOST_SHEETS_LISTED).map((sheet) => JSON.stringify(sheet.name));
  return names.join(", ") + (sheets.length > names.length ? ` and ${sheets.length - names.length} more` : "");
}
