import { writeUtf8 } from "../json/unescape-string.js";
import { damaged } from "./inflate.js";
import type { WideEncoding } from "./wide-encoding.js";

/**
 * UTF-16 or UTF-32 to UTF-8, without the byte-order mark. A unit that is no character becomes bytes that are not
 * UTF-8, so that its record is rejected, where a decoder would put U+FFFD or lose the whole file.
 */
export async function* transcodeWide(
  input: AsyncIterable<Buffer>,
  encoding: WideEncoding,
  name: string,
  warnings: string[],
): AsyncGenerator<Buffer> {
  const width = encoding.startsWith("utf-16") ? 2 : 4;
  const bigEndian = encoding.endsWith("be");
  let held: Buffer = Buffer.alloc(0);
  let first = true;
  let invalid = 0;

  function encode(points: Iterable<number>, most: number): Buffer {
    const out = Buffer.allocUnsafe(most);
    let to = 0;
    for (const point of points) {
      const valid = point <= 0x10ffff && point >> 11 !== 0x1b;
      if (!valid) invalid++;
      to = writeUtf8(valid ? point : 0xd800, out, to);
    }
    return out.subarray(0, to);
  }

  /** Swaps `units` in place. */
  function convert(units: Buffer): Buffer {
    if (width === 4) {
      if (bigEndian) units.swap32();
      return encode(
        Uint32Array.from({ length: units.length / 4 }, (_, index) => units.readUInt32LE(index * 4)),
        units.length,
      );
    }
    const text = (bigEndian ? units.swap16() : units).toString("utf16le");
    if (text.isWellFormed()) return Buffer.from(text);
    return encode(
      Array.from(text, (character) => character.codePointAt(0) as number),
      text.length * 3,
    );
  }

  for await (const piece of input) {
    const bytes = Buffer.concat([held, piece]);
    let end = bytes.length - (bytes.length % width);
    // The first half of a pair waits for the second.
    if (width === 2 && end > 0 && bytes[end - (bigEndian ? 2 : 1)] >> 2 === 0x36) end -= 2;
    held = bytes.subarray(end);
    if (end === 0) continue;
    const text = convert(bytes.subarray(0, end));
    yield first && text.toString("utf8", 0, 3) === "\ufeff" ? text.subarray(3) : text;
    first = false;
  }
  if (held.length > 0) throw damaged(name, `${encoding}: it ends in the middle of a character`);
  if (invalid > 0) {
    warnings.push(`Code units that are not valid ${encoding}: ${invalid}. The records that hold them are rejected.`);
  }
}
