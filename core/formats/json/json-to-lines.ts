import { PgSluiceError } from "../../errors.js";
import { MAX_RECORD_BYTES } from "../limits.js";
import { BACKSLASH, CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "./json-scanner.js";

const LF = 0x0a;
const CR = 0x0d;

/** Bytes of numbers, words and stray text: two of these must not be joined when the space between them goes. */
const BARE = Uint8Array.from({ length: 256 }, (_, byte) =>
  ' \t\r\n"[]{},:'.includes(String.fromCharCode(byte)) ? 0 : 1,
);

/**
 * Rewrites an array of objects, or a run of objects, as JSON Lines. Only white space is changed, and checking each
 * record is left to the reader. Blank lines keep each record on the line where it started, when it can be.
 */
export async function* jsonToLines(
  input: AsyncIterable<Buffer>,
  name: string,
  warnings: string[],
): AsyncGenerator<Buffer> {
  const splitter = new Splitter(name);
  for await (const piece of input) yield* splitter.write(piece);
  yield splitter.end();
  if (splitter.renumbered) {
    warnings.push("Records share a line in this JSON file, so line numbers count each record as a line of its own.");
  }
}

class Splitter {
  renumbered = false;
  private readonly name: string;
  private line = 1;
  private outLine = 1;
  /** The line on which the open record starts, or 0 between records. */
  private recordLine = 0;
  private recordBytes = 0;
  private records = 0;
  private depth = 0;
  private inArray = false;
  private inString = false;
  private escaping = false;
  private previous = 0;
  private lastWritten = 0;

  constructor(name: string) {
    this.name = name;
  }

  *write(piece: Buffer): Generator<Buffer> {
    // A byte gives at most itself and a line end or a space.
    const out = Buffer.allocUnsafe(piece.length * 2 + 2);
    let from = 0;
    let to = 0;
    for (let at = 0; at < piece.length; ) {
      if (this.recordLine === 0) {
        if (!this.startsRecord(piece[at])) {
          at++;
          continue;
        }
        const blanks = this.line - this.outLine;
        if (blanks < 0) this.renumbered = true;
        else this.outLine = this.line;
        if (blanks > out.length - to - (piece.length - at) * 2) {
          yield out.subarray(from, to);
          from = to;
          for (let left = blanks; left > 0; left -= 2 ** 16) yield Buffer.alloc(Math.min(left, 2 ** 16), LF);
        } else for (let left = blanks; left > 0; left--) out[to++] = LF;
      }
      [at, to] = this.copyRecord(piece, at, out, to);
    }
    yield out.subarray(from, to);
  }

  end(): Buffer {
    if (this.recordLine > 0) throw this.corrupt(`the record that starts on line ${this.recordLine} is never closed`);
    if (this.inArray) throw this.corrupt("the file ends before the array's closing ]");
    return Buffer.alloc(0);
  }

  private startsRecord(byte: number): boolean {
    if (byte === CR || (byte === LF && this.previous !== CR)) this.line++;
    this.previous = byte;
    if (byte === LF || byte === CR || byte === 0x20 || byte === 0x09 || byte === COMMA) return false;
    if (byte === (this.inArray ? CLOSE_ARRAY : OPEN_ARRAY)) {
      this.inArray = !this.inArray;
      return false;
    }
    // Byte-order marks and the Ctrl-Z of DOS tools.
    if (!this.inArray && (byte === 0xef || byte === 0xbb || byte === 0xbf || byte === 0x1a)) return false;
    if (byte === CLOSE_OBJECT || (!this.inArray && byte !== OPEN_OBJECT)) {
      throw this.corrupt(`found ${JSON.stringify(String.fromCharCode(byte))} where a record should start`);
    }
    this.recordLine = this.line;
    this.recordBytes = 0;
    this.lastWritten = 0;
    this.records++;
    return true;
  }

  /** Copies until the record or the piece ends. Answers the new offsets in `piece` and `out`. */
  private copyRecord(piece: Buffer, start: number, out: Buffer, outStart: number): [number, number] {
    let { depth, inString, escaping, previous, lastWritten } = this;
    let at = start;
    let to = outStart;
    let ended = false;
    for (; at < piece.length && !ended; at++) {
      const byte = piece[at];
      if (inString) {
        if (byte === LF || byte === CR) throw this.corrupt("a string is not closed before the line ends");
        if (escaping) escaping = false;
        else if (byte === BACKSLASH) escaping = true;
        else if (byte === QUOTE) inString = false;
      } else if (byte === 0x20 || byte === LF || byte === CR || byte === 0x09) {
        if (byte === CR || (byte === LF && previous !== CR)) this.line++;
        previous = byte;
        continue;
      } else if (BARE[byte]) {
        if (BARE[lastWritten] && !BARE[previous] && lastWritten !== 0) out[to++] = 0x20;
      } else if (byte === QUOTE) inString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if (depth === 0) {
        // An element that is no object or array ends at the byte after it, which is read again.
        if (byte === COMMA || byte === CLOSE_ARRAY) {
          ended = true;
          break;
        }
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) ended = --depth === 0;
      out[to++] = lastWritten = previous = byte;
    }
    this.depth = depth;
    this.inString = inString;
    this.escaping = escaping;
    this.previous = previous;
    this.lastWritten = lastWritten;
    this.recordBytes += to - outStart;
    if (this.recordBytes > MAX_RECORD_BYTES) {
      throw new PgSluiceError(
        "limit-exceeded",
        `${this.name} line ${this.recordLine}: record ${this.records} is longer than the limit of ${MAX_RECORD_BYTES / 2 ** 20} MiB. ` +
          "Look for a missing closing bracket; if one object wraps the records, save only their array.",
      );
    }
    if (ended) {
      out[to++] = LF;
      this.outLine++;
      this.recordLine = 0;
    }
    return [at, to];
  }

  private corrupt(what: string): PgSluiceError {
    return new PgSluiceError(
      "corrupt-file",
      `${this.name} line ${this.line}, at record ${this.records}: ${what}. The JSON is damaged or cut short; correct it or export it again.`,
    );
  }
}
