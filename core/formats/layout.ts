import { MAX_RECORD_BYTES } from "./limits.js";

/** How the bytes of a record become fields. */
export interface Dialect {
  /** `cells` is a worksheet as comma CSV, in which bare fields are typed. */
  readonly format: "delimited" | "fixed" | "jsonl" | "cells";
  /** Of the bytes that are cut. Null while only ASCII has been seen. */
  readonly encoding: string | null;
  readonly encodingGuessed: boolean;
  /** One ASCII character. */
  readonly delimiter: string | null;
  readonly quote: string | null;
  /** No field has started with a quote yet, and the first that does will show whether the file uses quoting. */
  readonly quoteOpen: boolean;
  readonly escape: "double" | "backslash";
  /** No backslash has been seen yet, and the first will show whether the file is a database dump. */
  readonly escapeOpen: boolean;
  readonly trim: boolean;
  /** How many empty fields may follow the named ones. */
  readonly spareFields: number;
  readonly widths: readonly number[] | null;
  /** The widths come from how the first lines are aligned, so each record is checked against them. */
  readonly widthsGuessed: boolean;
  /** The text of the header. A later line that repeats it is rejected. */
  readonly header: string | null;
  /** The positions of fields that have no name and, at the start of the file, no values. A value in one is rejected. */
  readonly spacers: readonly number[];
  /** The file was written by `formatRejects`. */
  readonly rejectsFile: boolean;
  /** Stored, so that a later version with another limit reads the chunks as they were cut. */
  readonly maxRecordBytes: number;
}

/** Where a file's records are and how to read them. Stored with the load as JSON, so fields are only ever added. */
export interface Layout {
  readonly dialect: Dialect;
  /** Unique, and never blank. */
  readonly names: string[];
  readonly dataStart: number;
  readonly dataEnd: number;
  /** The line at `dataStart`, from 1. */
  readonly firstLine: number;
  readonly skipLines: number;
  readonly headerRows: number;
  readonly footerLines: number;
  /** What the text was unpacked from. */
  readonly origin: { readonly containers: readonly string[]; readonly encoding?: string; readonly sheet?: string };
  readonly warnings: string[];
}

/** Fields whose names start with this are not loaded. */
export const OWN_PREFIX = "_pgsluice_";

export const PLAIN_CSV: Dialect = {
  format: "delimited",
  encoding: null,
  encodingGuessed: false,
  delimiter: ",",
  quote: '"',
  quoteOpen: false,
  escape: "double",
  escapeOpen: false,
  trim: false,
  spareFields: 0,
  widths: null,
  widthsGuessed: false,
  header: null,
  spacers: [],
  rejectsFile: false,
  maxRecordBytes: MAX_RECORD_BYTES,
};

/** For the result: each decision under the name of the setting that overrides it. */
export function describeLayout(layout: Layout): Record<string, unknown> {
  const { dialect, origin, skipLines, headerRows, footerLines } = layout;
  const packing = origin.containers.filter((container) => container !== "json" && container !== "xlsx");
  const packed = packing.length > 0 ? { containers: packing } : {};
  const encoding = origin.encoding ?? dialect.encoding ?? "utf-8";
  const lines = { skipLines, headerRows, footerLines };
  switch (dialect.format) {
    case "jsonl":
      return { format: origin.containers.includes("json") ? "json" : "jsonl", encoding, ...packed };
    case "cells":
      return { format: "xlsx", sheet: origin.sheet, ...lines, ...packed };
    case "fixed":
      return { format: "fixed", encoding, widths: dialect.widths, trim: dialect.trim, ...lines, ...packed };
    case "delimited": {
      const fields = { delimiter: dialect.delimiter, quote: dialect.quote ?? "none", escape: dialect.escape };
      return { format: "delimited", encoding, ...fields, trim: dialect.trim, ...lines, ...packed };
    }
  }
}
