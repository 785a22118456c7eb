import type { LoadResult } from "../../core/control/result.js";
import { printable, shorten } from "./printable.js";
import { formatCount, formatSeconds } from "./quantities.js";

const BAR_WIDTH = 20;
/** Off a terminal each update is a line of a log. */
const PLAIN_INTERVAL_MS = 5000;
/** The rate is that of the recent past, so that a resumed or delayed load shows its present pace. */
const RATE_WINDOW_MS = 30_000;
const CLEAR_LINE = "\r\x1b[K";

interface Sample {
  readonly atMs: number;
  readonly rows: number;
  readonly bytes: number;
}

type Output = Pick<NodeJS.WriteStream, "write" | "isTTY" | "columns">;

/** A bar on a terminal, plain lines elsewhere. Call `clear` before printing anything else. */
export class Progress {
  private readonly output: Output;
  private readonly redraws: boolean;
  private samples: Sample[] = [];
  private source = "";
  private printedAtMs = 0;
  private drawn = false;

  constructor(output: Output = process.stderr) {
    this.output = output;
    this.redraws = output.isTTY === true && process.env.TERM !== "dumb";
  }

  update(result: LoadResult, nowMs: number = Date.now()): void {
    if (result.source !== this.source) {
      this.source = result.source;
      this.samples = [];
      this.printedAtMs = nowMs;
    }
    if (result.status === "waiting") this.samples = [];
    this.samples.push({ atMs: nowMs, rows: result.rows.read, bytes: result.progress.bytes });
    while (this.samples.length > 2 && nowMs - this.samples[0].atMs > RATE_WINDOW_MS) this.samples.shift();

    const { bytes, totalBytes } = result.progress;
    const share = totalBytes > 0 ? Math.min(1, bytes / totalBytes) : 0;
    const text = this.describe(result, share);
    if (this.redraws) {
      const bar = "█".repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
      // A line that wraps could not be redrawn.
      this.output.write(CLEAR_LINE + shorten(`${bar} ${text}`, (this.output.columns || 80) - 1));
      this.drawn = true;
    } else if (nowMs - this.printedAtMs >= PLAIN_INTERVAL_MS) {
      this.output.write(`${printable(result.source)}: ${text}\n`);
      this.printedAtMs = nowMs;
    }
  }

  clear(): void {
    if (this.drawn) this.output.write(CLEAR_LINE);
    this.drawn = false;
  }

  private describe({ status, rows, progress }: LoadResult, share: number): string {
    if (status === "waiting") return "waiting for an earlier load into this table";
    if (progress.bytes === 0) return "reading the file";
    const parts = [`${Math.floor(share * 100)}%`, `${formatCount(rows.read)} rows`];
    const [first, last] = [this.samples[0], this.samples[this.samples.length - 1]];
    const seconds = (last.atMs - first.atMs) / 1000;
    if (share === 1) parts.push("finishing");
    else if (seconds > 0 && last.bytes > first.bytes) {
      const secondsLeft = ((progress.totalBytes - last.bytes) * seconds) / (last.bytes - first.bytes);
      parts.push(`${formatCount((last.rows - first.rows) / seconds)} rows/s`, `${formatSeconds(secondsLeft)} left`);
    }
    if (rows.rejected > 0) parts.push(`${formatCount(rows.rejected)} rejected`);
    return parts.join("  ");
  }
}
