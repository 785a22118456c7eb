import type { Problem } from "./fields.js";

const BOM = Buffer.from("\ufeff");

export const REPEATED_HEADER: Problem = {
  code: "repeated-header",
  reason: "the line repeats the header, as where files were joined. Set headerRows to 1 if it is a record.",
};

/** Whether a record is the header again, with or without a byte-order mark. Most fail at the first comparison. */
export function repeatsHeader(header: Buffer, bytes: Buffer, start: number, end: number): boolean {
  const from = end - header.length;
  if (from !== start && from !== start + BOM.length) return false;
  for (let at = 0; at < header.length; at++) if (bytes[from + at] !== header[at]) return false;
  return from === start || BOM.compare(bytes, start, from) === 0;
}
