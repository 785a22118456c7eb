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

/** Like `Buffer.from`, but half a surrogate pair gives invalid UTF-8, so that its record is rejected, not U+FFFD. */
export function encodeKeepingFaults(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const out = Buffer.allocUnsafe(text.length * 3);
  let to = 0;
  for (const character of text) to = writeUtf8(character.codePointAt(0) as number, out, to);
  return out.subarray(0, to);
}
