import { type ByteSource, newScratch } from "../formats/byte-source.js";
import { INDEX_WIDTH } from "./batch.js";
import { ByteSink } from "./byte-sink.js";

/**
 * The large buffers of one chunk's work. New ones for each chunk would set off a full garbage collection each time,
 * which also throws away the compiled hot loop.
 */
export class ChunkMemory {
  readonly data = new ByteSink();
  readonly keys = new ByteSink();
  index = new Int32Array(1024 * INDEX_WIDTH);
  private readonly input = new ByteSink();
  private readonly scratch = newScratch();

  /** The bytes are good until the next read. */
  async read(source: ByteSource, start: number, end: number): Promise<Buffer> {
    this.input.length = 0;
    this.input.reserve(end - start);
    for await (const piece of source.read(start, end, this.scratch)) this.input.append(piece);
    return this.input.written();
  }
}

/** Weak, so that a program that has finished loading gets its memory back. */
let spare: WeakRef<ChunkMemory> | null = null;

/** Lends memory to `work`, whose answer must not refer to it. An error may, so memory is used again only after success. */
export async function withChunkMemory<T>(work: (memory: ChunkMemory) => Promise<T>): Promise<T> {
  const memory = spare?.deref() ?? new ChunkMemory();
  spare = null;
  const result = await work(memory);
  spare = new WeakRef(memory);
  return result;
}
