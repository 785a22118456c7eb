import { PgSluiceError } from "../../errors.js";
import type { ByteSource } from "../byte-source.js";
import { MAX_FIELDS, MAX_RECORD_BYTES } from "../limits.js";
import { JsonReader } from "./json-reader.js";
import { jsonShapeOf } from "./json-shape.js";

const BLOCK_BYTES = 2 ** 20;
const LINES_TO_JUDGE = 20;

export function looksLikeJsonLines(sample: Buffer): boolean {
  const shape = jsonShapeOf(sample);
  if (shape === "lines" || shape === "document") return true;
  // The first line may be the damaged one.
  const reader = new JsonReader(sample, [], 1);
  let objects = 0;
  let others = 0;
  while (objects + others < LINES_TO_JUDGE && reader.next()) {
    if (reader.newNames === null) others++;
    else objects++;
  }
  // A one-column file of JSON texts has a header, which has no brace or quote.
  return objects > others && /^[^\n]*("\s*:|[{}])/.test(sample.toString("latin1", 0, 4096).trimStart());
}

/** The keys of the whole file, in order of first appearance. A record that will be rejected adds none. */
export async function findJsonNames(text: ByteSource, start: number): Promise<string[]> {
  const names: string[] = [];
  for await (const block of wholeLines(text, start)) {
    let reader = new JsonReader(block, names, 1);
    while (reader.next()) {
      if (reader.newNames === null) continue;
      names.push(...reader.newNames);
      if (names.length > MAX_FIELDS) {
        throw new PgSluiceError(
          "limit-exceeded",
          `${text.name} has more than ${MAX_FIELDS} different keys, the limit. Move the keys that vary into one nested object.`,
        );
      }
      reader = new JsonReader(reader.bytes.subarray(reader.rawEnd), names, 1);
    }
  }
  return names;
}

/** Blocks that end at a line end. A line past the limit on records is left out. */
async function* wholeLines(text: ByteSource, start: number): AsyncGenerator<Buffer> {
  if (start >= text.size) return;
  let held: Buffer[] = [];
  let heldBytes = 0;
  let skipping = false;
  for await (let piece of text.read(start, text.size)) {
    if (skipping) {
      const lineEnd = piece.indexOf(0x0a);
      if (lineEnd < 0) continue;
      piece = piece.subarray(lineEnd);
      skipping = false;
    }
    held.push(piece);
    heldBytes += piece.length;
    if (heldBytes < BLOCK_BYTES || (heldBytes <= MAX_RECORD_BYTES + BLOCK_BYTES && !piece.includes(0x0a))) continue;
    const block = Buffer.concat(held);
    const cut = block.lastIndexOf(0x0a) + 1;
    yield block.subarray(0, cut);
    // The allowance is for a byte-order mark and a carriage return.
    skipping = block.length - cut > MAX_RECORD_BYTES + 4;
    held = skipping ? [] : [block.subarray(cut)];
    heldBytes = skipping ? 0 : block.length - cut;
  }
  yield Buffer.concat(held);
}
