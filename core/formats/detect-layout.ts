import type { FormatSettings } from "../config/format-settings.js";
import { type ByteSource, readRange } from "./byte-source.js";
import { fieldText } from "./fields.js";
import { type Layout, PLAIN_CSV } from "./layout.js";
import { MAX_FIELDS } from "./limits.js";
import { Tokenizer } from "./tokenizer.js";
import type { Origin } from "./unpack/origin.js";

/** What the target table says about a file. */
export interface TableEvidence {
  /** Writable columns, in table order. */
  readonly columns: readonly string[];
  /** The name matches a column, or the dataset renames or ignores it. */
  knows(fieldName: string): boolean;
  /** The text is a value of that column's type. Null for text columns and unknown names. */
  accepts(fieldName: string, text: string): boolean | null;
}

export async function detectLayout(
  text: ByteSource,
  settings: FormatSettings,
  origin: Origin | null,
  _table: TableEvidence | null,
): Promise<Layout> {
  const head = await readRange(text, 0, Math.min(text.size, 2 ** 18));
  const start = head.toString("utf8", 0, 3) === "\ufeff" ? 3 : 0;
  const delimiter = settings.delimiter ?? (/^[^\r\n]*\t/.test(head.toString()) ? "\t" : ",");
  const dialect = { ...PLAIN_CSV, encoding: "utf-8", delimiter };
  const reader = new Tokenizer(head.subarray(start), dialect, MAX_FIELDS, 1);
  const found = settings.columns === undefined && reader.next();
  const header = Array.from({ length: reader.count }, (_, index) => fieldText(reader, index).trim());
  const names = [...(settings.columns ?? header)];
  return {
    dialect,
    names,
    dataStart: names.length > 0 ? start + reader.at : text.size,
    dataEnd: text.size,
    firstLine: reader.nextLine,
    skipLines: 0,
    headerRows: found ? 1 : 0,
    footerLines: 0,
    origin: { containers: origin?.containers ?? [] },
    warnings: origin?.warnings ?? [],
  };
}
