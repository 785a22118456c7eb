import type { ErrorCode } from "../errors.js";

export type LoadStatus = "waiting" | "running" | "succeeded" | "skipped" | "failed" | "cancelled";

/** `read + expanded = inserted + updated + unchanged + duplicate + filtered + rejected`. */
export interface RowCounts {
  read: number;
  expanded: number;
  inserted: number;
  updated: number;
  unchanged: number;
  duplicate: number;
  filtered: number;
  rejected: number;
}

/** What `--json` prints and the cloud writes as a load's result. Fields are only ever added. */
export interface LoadResult {
  /** Null for a dry run, and for a file that failed before it was registered. */
  readonly id: string | null;
  readonly status: LoadStatus;
  readonly table: string;
  readonly error: { readonly code: ErrorCode; readonly message: string } | null;
  readonly seconds: number;
  readonly rows: RowCounts;
  /** Rows that `replace` or `sync` deleted or marked. */
  readonly removed: number;
  readonly dataset: string | null;
  /** The file's path or `s3://` address, then `#` and the member's name for a zip. */
  readonly source: string;
  /** The mode, key and columns, once they are decided. */
  readonly mode: string | null;
  readonly key: readonly string[];
  /** `field` is null for a column that the dataset fills. */
  readonly columns: readonly { readonly field: string | null; readonly column: string; readonly type: string }[];
  readonly createdTable: boolean;
  /** How the file was read, by the name of the setting that overrides each part. */
  readonly dialect: Readonly<Record<string, unknown>> | null;
  readonly warnings: readonly string[];
  /** Bytes and chunks. Totals grow until the file has been cut to its end. */
  readonly progress: {
    readonly bytes: number;
    readonly totalBytes: number;
    readonly chunks: number;
    readonly totalChunks: number;
  };
  readonly registeredAt: string;
}

/** A record that was refused. */
export interface Reject {
  /** The line on which the record starts, from 1. */
  readonly line: number;
  readonly column: string | null;
  /** A short name such as `invalid-value` or `check-violation`, listed in docs/codes.md. */
  readonly code: string;
  readonly reason: string;
  /** The record as the file has it, in UTF-8, without its line end. Bytes, since it may not be valid text. */
  readonly raw: Buffer;
}
