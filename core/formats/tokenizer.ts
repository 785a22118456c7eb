import { ByteSink } from "../rows/byte-sink.js";
import { ABSENT, IN_SCRATCH, type Problem, QUOTED, type RecordReader, TYPED } from "./fields.js";
import type { Dialect } from "./layout.js";
import { BACKSLASH, byteOf, CR, countLineEnds, findLineEnd, LF, SPACE, skipLineEnd, TAB } from "./lines.js";
import { badQuote, NUL_BYTE, textProblem, wrongFieldCount } from "./problems.js";
import { appendUnescaped, isNullEscape } from "./unescape.js";

const BROKEN = -1;

/** Splits delimited UTF-8 into fields, by the quoting rule that `BoundaryScan` states. */
export class Tokenizer implements RecordReader {
  scratch: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly kinds: Uint8Array;
  problem: Problem | null = null;
  line = 0;
  rawStart = 0;
  rawEnd = 0;
  /** The fields that the record has, of which the first `width` are kept. None if its quoting is broken. */
  count = 0;
  /** Where the next record or blank line starts. */
  at = 0;
  nextLine: number;

  protected readonly sink = new ByteSink(256);
  private readonly delimiter: number;
  private readonly quote: number;
  private readonly escape: number;
  private readonly bareKind: number;
  private readonly clean: boolean;
  /** The highest byte that can end a bare field, so that one comparison passes most bytes. */
  private readonly highestStop: number;
  private spansLines = false;
  private spareFilled = false;
  /** A record that runs past a line end before here would break where an earlier one did. Keeps reading linear. */
  private brokenUntil = 0;

  /** `refused` holds, by line, the records that passed the size limit, which is measured before transcoding. */
  constructor(
    readonly bytes: Buffer,
    private readonly dialect: Dialect,
    private readonly width: number,
    firstLine: number,
    private readonly refused: ReadonlyMap<number, Problem> | null = null,
  ) {
    this.scratch = this.sink.bytes;
    this.starts = new Int32Array(width);
    this.ends = new Int32Array(width);
    this.kinds = new Uint8Array(width);
    this.nextLine = firstLine;
    this.delimiter = byteOf(dialect.delimiter);
    this.quote = byteOf(dialect.quote);
    this.escape = dialect.escape === "backslash" ? BACKSLASH : -1;
    this.bareKind = dialect.format === "cells" ? TYPED : 0;
    this.highestStop = Math.max(this.delimiter, this.escape, CR);
    this.clean = textProblem(bytes, dialect) === null;
  }

  next(): boolean {
    const { bytes, dialect, width } = this;
    if (!this.skipBlankLines()) return false;
    const start = this.at;
    this.line = this.nextLine++;
    this.rawStart = start;
    this.sink.length = 0;
    this.problem = this.refused?.get(this.line) ?? null;
    let end = this.problem === null ? this.split(start) : BROKEN;
    if (end === BROKEN) {
      end = findLineEnd(bytes, start);
      this.count = 0;
      this.problem = this.refused?.get(this.line) ?? badQuote(dialect);
    } else {
      const { count } = this;
      if (this.spansLines) this.nextLine += countLineEnds(bytes, start, end);
      if (!this.clean) this.problem ??= textProblem(bytes.subarray(start, end), dialect);
      if (count !== width && (count < width || count > width + dialect.spareFields || this.spareFilled)) {
        this.problem ??= wrongFieldCount(count, width, dialect);
      }
    }
    this.rawEnd = end;
    this.at = skipLineEnd(bytes, end);
    return true;
  }

  /** Passes lines of nothing but spaces and delimiters. False at the end of the bytes. */
  private skipBlankLines(): boolean {
    const { bytes, delimiter } = this;
    for (let at = this.at; at < bytes.length; ) {
      const byte = bytes[at];
      if (byte === LF || byte === CR) {
        at = skipLineEnd(bytes, at);
        this.at = at;
        this.nextLine++;
      } else if (byte === delimiter || byte === SPACE || byte === TAB) at++;
      else return true;
    }
    return false;
  }

  /** Fills in the fields, and answers where the record ends. */
  private split(recordStart: number): number {
    const { bytes, starts, ends, kinds, width, delimiter, quote, highestStop, bareKind } = this;
    const escapeByte = this.escape;
    const { length } = bytes;
    const { trim } = this.dialect;
    let at = recordStart;
    let count = 0;
    this.spansLines = false;
    this.spareFilled = false;
    for (;;) {
      if (trim) while (at < length && bytes[at] === SPACE) at++;
      let start = at;
      let end: number;
      let kind = bareKind;
      let escaped = false;
      if (at < length && bytes[at] === quote) {
        kind = QUOTED;
        for (start = ++at; ; at++) {
          if (at >= length) return this.breakAt(length);
          const byte = bytes[at];
          if (byte === quote) {
            if (at + 1 === length || bytes[at + 1] !== quote) break;
            escaped = true;
            at++;
          } else if (byte === LF || byte === CR) {
            if (at < this.brokenUntil) return BROKEN;
            this.spansLines = true;
          } else if (byte === escapeByte) {
            escaped = true;
            if (bytes[at + 1] !== LF && bytes[at + 1] !== CR) at++;
          }
        }
        end = at++;
        if (trim) while (at < length && bytes[at] === SPACE) at++;
        if (at < length && bytes[at] !== delimiter && bytes[at] !== LF && bytes[at] !== CR) return this.breakAt(at);
      } else {
        for (; at < length; at++) {
          const byte = bytes[at];
          if (byte > highestStop) continue;
          if (byte === delimiter || byte === LF || byte === CR) break;
          if (byte !== escapeByte || at + 1 === length) continue;
          escaped = true;
          if (bytes[at + 1] !== LF && bytes[at + 1] !== CR) at++;
          else if (quote < 0) {
            if (at < this.brokenUntil) return BROKEN;
            this.spansLines = true;
            at = skipLineEnd(bytes, at + 1) - 1;
            if (at + 1 === length) return this.breakAt(length);
          }
        }
        end = at;
        if (trim) while (end > start && bytes[end - 1] === SPACE) end--;
      }
      if (count < width) {
        starts[count] = start;
        ends[count] = end;
        kinds[count] = kind;
        if (escaped) this.resolveEscapes(count);
      } else if (end > start) this.spareFilled = true;
      count++;
      if (at === length || bytes[at] !== delimiter) break;
      at++;
    }
    this.count = count;
    return at;
  }

  private breakAt(at: number): number {
    if (this.spansLines) this.brokenUntil = at;
    return BROKEN;
  }

  private resolveEscapes(index: number): void {
    const { bytes, starts, ends, kinds, sink } = this;
    const quoted = kinds[index] === QUOTED;
    if (!quoted && isNullEscape(bytes, starts[index], ends[index])) {
      kinds[index] = ABSENT;
      ends[index] = starts[index];
      return;
    }
    const start = sink.length;
    if (!appendUnescaped(sink, bytes, starts[index], ends[index], quoted, this.dialect)) this.problem = NUL_BYTE;
    starts[index] = start;
    ends[index] = sink.length;
    kinds[index] |= IN_SCRATCH;
    this.scratch = sink.bytes;
  }
}
