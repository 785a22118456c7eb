export const DEFAULT_CHUNK_BYTES = 8 * 2 ** 20;
export const MAX_CHUNK_BYTES = 256 * 2 ** 20;

const UNITS: Readonly<Record<string, number>> = {
  "": 1,
  b: 1,
  k: 2 ** 10,
  kib: 2 ** 10,
  kb: 1e3,
  m: 2 ** 20,
  mib: 2 ** 20,
  mb: 1e6,
  g: 2 ** 30,
  gib: 2 ** 30,
  gb: 1e9,
};

/** Bytes in a size such as `8MiB`, or NaN. */
export function parseSize(size: number | string): number {
  if (typeof size === "number") return size;
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(size.toLowerCase()) ?? [];
  return Math.floor(Number(amount) * UNITS[unit]);
}

/** The number in `2.5%`, or NaN. */
export function parsePercent(share: string): number {
  return /^\d+(\.\d+)?%$/.test(share) ? Number.parseFloat(share) : Number.NaN;
}
