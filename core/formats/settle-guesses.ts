import type { ByteSource } from "./byte-source.js";
import type { Layout } from "./layout.js";

export interface Settled {
  readonly at: number;
  readonly layout: Layout;
}

export async function settleGuesses(
  _text: ByteSource,
  _layout: Layout,
  _bytes: Buffer,
  _offset: number,
): Promise<Settled[]> {
  return [];
}
