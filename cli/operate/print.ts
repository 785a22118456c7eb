import type { LoadResult } from "../../core/control/result.js";
import { printable } from "../terminal/printable.js";
import { formatSummary } from "../terminal/summary.js";

/** Waits for a slow reader, so that a long listing is never held in memory. Answers false once the reader has gone. */
export function printLine(text: string): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(`${text}\n`, (error) => resolve(!error)));
}

export function printJson(value: unknown): Promise<boolean> {
  return printLine(printable(JSON.stringify(value)));
}

export async function printLoad(result: LoadResult, options: { json?: boolean }): Promise<void> {
  for (const warning of result.warnings) process.stderr.write(`warning: ${printable(warning)}\n`);
  await (options.json ? printJson(result) : printLine(formatSummary(result)));
}
