import { delimiterOf, type FormatSettings } from "../config/format-settings.js";
import { PgSluiceError } from "../errors.js";
import { type ByteSource, readRange } from "./byte-source.js";
import { chooseDialect, rejectsDelimiter } from "./detect/choose-dialect.js";
import { type Clues, excerpt, type TableEvidence } from "./detect/clues.js";
import { findFooter } from "./detect/find-footer.js";
import { checkFieldCount, countTrailingFields } from "./detect/name-fields.js";
import { offsetOfLine, readHead } from "./detect/read-head.js";
import { readHeader } from "./detect/read-header.js";
import type { Sample } from "./detect/sample.js";
import { encodingNamed } from "./encoding/encoding-names.js";
import { toUtf8, transcodedSource } from "./encoding/transcode.js";
import { findJsonNames, looksLikeJsonLines } from "./json/json-names.js";
import { type Layout, OWN_PREFIX, PLAIN_CSV } from "./layout.js";
import { findLineEnd } from "./lines.js";
import { settleGuesses } from "./settle-guesses.js";
import type { Origin } from "./unpack/origin.js";

export type { TableEvidence };

const LINES_TO_QUOTE = 30;

/** Decides how a file is read, from its first and last lines. An empty file has no names. */
export async function detectLayout(
  text: ByteSource,
  settings: FormatSettings,
  origin: Origin | null,
  table: TableEvidence | null,
): Promise<Layout> {
  const blank = await blankLayout(text, settings, origin);
  const head = await readHead(text, blank.dataStart, settings.skipLines ?? 0);
  const layout =
    (await settleGuesses(text, blank, head.bytes, { offset: blank.dataStart, line: 1 })).at(-1)?.layout ?? blank;
  const bytes = toUtf8(head.bytes, layout.dialect);
  const firstLine = bytes.toString("utf8", 0, Math.min(findLineEnd(bytes, 0), 2 ** 20));

  // A rejects file is loaded with the settings of the file that it came from, which do not describe it.
  const delimiter = layout.dialect.format === "cells" ? null : rejectsDelimiter(firstLine);
  if (delimiter !== null) {
    const dialect = { ...layout.dialect, delimiter, rejectsFile: true };
    const clues = { file: text.name, settings: { skipLines: 0, headerRows: 1, footerLines: 0 }, table };
    return tableLayout(text, { ...layout, dialect }, head.bytes, { bytes, firstLine: 1, last: head.last }, clues);
  }

  const [, separator] = /^"?sep=([\t !#-&(-[\]-~])"?[,;\t]*$/i.exec(firstLine) ?? [];
  const jsonRejects = firstLine.startsWith(`{"${OWN_PREFIX}`);
  const skipLines = jsonRejects ? 0 : Math.max(settings.skipLines ?? 0, separator ? 1 : 0);
  const sample = {
    bytes: bytes.subarray(offsetOfLine(bytes, skipLines + 1)),
    firstLine: skipLines + 1,
    last: head.last,
  };
  if (jsonRejects || isJsonLines(sample, settings, origin)) {
    const dataStart = layout.dataStart + offsetOfLine(head.bytes, sample.firstLine);
    return jsonLayout(text, { ...layout, dataStart, firstLine: sample.firstLine, skipLines });
  }
  const given = settings.delimiter === undefined ? separator : delimiterOf(settings.delimiter);
  const clues = { file: text.name, settings: { ...settings, delimiter: given }, table };
  return tableLayout(text, layout, head.bytes, sample, clues);
}

/** What is known before any line is read. A byte-order mark outranks the setting. */
async function blankLayout(text: ByteSource, settings: FormatSettings, origin: Origin | null): Promise<Layout> {
  const marked = (await readRange(text, 0, Math.min(text.size, 3))).toString() === "\ufeff";
  const utf8 = marked || origin?.encoding !== undefined || origin?.format === "cells" || text.size === 0;
  const encoding = utf8 ? "utf-8" : settings.encoding === undefined ? null : encodingNamed(settings.encoding);
  const { warnings = [], format, ...from } = origin ?? { containers: [] };
  return {
    dialect: { ...PLAIN_CSV, format: format ?? "delimited", encoding },
    names: [],
    dataStart: marked ? 3 : 0,
    dataEnd: text.size,
    firstLine: 1,
    skipLines: 0,
    headerRows: 0,
    footerLines: 0,
    origin: from,
    warnings: [...warnings],
  };
}

function isJsonLines(
  { bytes }: Sample,
  { format, delimiter, widths, columns }: FormatSettings,
  origin: Origin | null,
): boolean {
  if (origin?.format) return origin.format === "jsonl";
  if (format !== undefined) return format === "jsonl" || format === "json";
  return (delimiter ?? widths ?? columns) === undefined && looksLikeJsonLines(bytes);
}

async function jsonLayout(text: ByteSource, layout: Layout): Promise<Layout> {
  // JSON is UTF-8 by its standard, so a late byte that is not costs one record.
  const encoding = layout.dialect.encoding ?? "utf-8";
  const dialect = { ...layout.dialect, format: "jsonl", encoding, delimiter: null, quote: null } as const;
  const names = await findJsonNames(transcodedSource(text, dialect), layout.dataStart);
  const opening = await readRange(text, layout.dataStart, Math.min(text.size, layout.dataStart + 4096));
  if (names.length > 0) return { ...layout, dialect, names };
  if (opening.toString().trim() === "" && text.size <= 4096) return { ...layout, dialect, dataStart: layout.dataEnd };
  throw new PgSluiceError(
    "corrupt-file",
    `${text.name} has no line that is a JSON object with a key. Check its format.`,
  );
}

async function tableLayout(
  text: ByteSource,
  layout: Layout,
  head: Buffer,
  sample: Sample,
  clues: Clues,
): Promise<Layout> {
  const trial = chooseDialect(sample, layout.dialect, clues);
  if (trial.rows.every((row) => row.filled === 0 || row.text === "\x1a")) {
    if (sample.last) return { ...layout, dataStart: layout.dataEnd };
    throw new PgSluiceError("ambiguous-format", `${text.name} starts with too many blank lines. Set skipLines.`);
  }
  const header = readHeader(trial, clues);
  const { names } = header;
  checkFieldCount(text.name, names.length);
  const { widths, rejectsFile } = trial.dialect;
  if (widths && clues.settings.columns && widths.length !== names.length) {
    throw new PgSluiceError(
      "bad-config",
      `widths has ${widths.length} entries and columns ${names.length}. Give each field both.`,
    );
  }
  const trailing = rejectsFile ? 0 : countTrailingFields(header.body, names.length);
  const dialect = { ...trial.dialect, spareFields: Math.max(header.spareFields, trailing) };
  const startLine = (header.rows[0] ?? header.body[0]).line;
  const firstLine = header.rows.at(-1)?.nextLine ?? startLine;
  const dataStart = layout.dataStart + offsetOfLine(head, firstLine);
  const footer = await findFooter(
    text,
    { dialect, dataStart, firstLine, width: names.length, body: header.body },
    clues,
  );

  const skipped = clues.settings.skipLines ? sampleLines(toUtf8(head, dialect), sample.firstLine) : [];
  return {
    ...layout,
    dialect: widths ? { ...dialect, widths: widths.slice(0, names.length) } : dialect,
    names,
    dataStart,
    dataEnd: footer.dataEnd,
    firstLine,
    skipLines: startLine - 1,
    headerRows: header.rows.length,
    footerLines: footer.lines,
    warnings: [
      ...layout.warnings,
      ...trial.warnings,
      ...reportSkipped([...skipped, ...header.titles.map((row) => row.text)], "above the table", "skipLines"),
      ...header.warnings,
      ...reportSkipped(footer.texts, "below the table", "footerLines"),
    ],
  };
}

function sampleLines(bytes: Buffer, beforeLine: number): string[] {
  const lines = bytes.toString("utf8", 0, offsetOfLine(bytes, beforeLine)).split(/\r\n?|\n/);
  return lines.filter((line) => /[^\s,;|]/.test(line));
}

function reportSkipped(texts: readonly string[], where: string, setting: string): string[] {
  if (texts.length === 0) return [];
  const more = texts.length > LINES_TO_QUOTE ? `, and ${texts.length - LINES_TO_QUOTE} more` : "";
  return [
    `Skipped ${where}: ${texts.slice(0, LINES_TO_QUOTE).map(excerpt).join(", ")}${more}. Set ${setting} to change that.`,
  ];
}
