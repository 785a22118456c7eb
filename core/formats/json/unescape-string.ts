import type { ByteSink } from "../../rows/byte-sink.js";
import { BACKSLASH, ESCAPES, hexUnit } from "./json-scanner.js";

/** Appends, as UTF-8, the inside of a string that the scanner has passed. */
export function unescapeString(bytes: Buffer, start: number, end: number, sink: ByteSink): void {
  // No escape is shorter than what it stands for.
  sink.reserve(end - start);
  const out = sink.bytes;
  let to = sink.length;
  let at = start;
  while (at < end) {
    const byte = bytes[at++];
    if (byte !== BACKSLASH) {
      out[to++] = byte;
    } else if (bytes[at] !== 0x75) {
      out[to++] = ESCAPES[bytes[at++]];
    } else {
      let point = hexUnit(bytes, at + 1);
      at += 5;
      if (point >> 10 === 0x36) {
        point = 0x10000 + ((point & 0x3ff) << 10) + (hexUnit(bytes, at + 2) & 0x3ff);
        at += 6;
      }
      to = writeUtf8(point, out, to);
    }
  }
  sink.length = to;
}

/** Writes one code point and answers the offset after it. A surrogate gives three bytes that no reader accepts. */
export function writeUtf8(point: number, out: Buffer, from: number): number {
  let to = from;
  if (point < 0x80) {
    out[to++] = point;
    return to;
  }
  if (point < 0x800) out[to++] = 0xc0 | (point >> 6);
  else {
    if (point < 0x10000) out[to++] = 0xe0 | (point >> 12);
    else {
      out[to++] = 0xf0 | (point >> 18);
      out[to++] = 0x80 | ((point >> 12) & 0x3f);
    }
    out[to++] = 0x80 | ((point >> 6) & 0x3f);
  }
  out[to++] = 0x80 | (point & 0x3f);
  return to;
}
