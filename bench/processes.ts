// What Linux's /proc says about processes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";

const TICKS_PER_SECOND = 100;
const POLL_MS = 25;

function readProc(pid: number | string, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

/** `seconds` includes the children that have ended. */
export function statOf(pid: number | string): { parent: number; seconds: number } {
  const fields = readProc(pid, "stat").split(") ").at(-1)?.split(" ") ?? [];
  const ticks = fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
  return { parent: Number(fields[1]), seconds: ticks / TICKS_PER_SECOND };
}

/** The processor time of a process and of its children, living or not. */
export function familySeconds(pid: number): number {
  const children = readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map(statOf)
    .filter(({ parent }) => parent === pid);
  return [statOf(pid), ...children].reduce((sum, { seconds }) => sum + seconds, 0);
}

/** The time, over all cores, for which a virtual machine's host has kept it waiting. */
export function stolenSeconds(): number {
  return Number(readFileSync("/proc/stat", "utf8").split(/\s+/)[8]) / TICKS_PER_SECOND;
}

/** The most memory that a living process has had resident. */
export function peakBytesOf(pid: number | undefined): number {
  return Number(/VmHWM:\s+(\d+)/.exec(readProc(pid ?? 0, "status"))?.[1] ?? 0) * 1024;
}

export interface Program {
  readonly command: string;
  readonly args: readonly string[];
  /** The exit statuses that are no failure. @default [0] */
  readonly statuses?: readonly number[];
  /** Ends it with SIGKILL, which is then no failure. */
  readonly kill?: AbortSignal;
}

/** Runs a program to its end, and returns its peak memory. */
export async function runProgram({ command, args, statuses = [0], kill }: Program): Promise<number> {
  const child = spawn(command, args, { stdio: ["ignore", "ignore", "pipe"] });
  let errors = "";
  child.stderr.on("data", (text) => {
    errors += text;
  });
  kill?.addEventListener("abort", () => child.kill("SIGKILL"));
  let peakBytes = 0;
  const poll = setInterval(() => {
    peakBytes = Math.max(peakBytes, peakBytesOf(child.pid));
  }, POLL_MS);
  const [status] = await once(child, "close").finally(() => clearInterval(poll));
  if (!statuses.includes(status) && !kill?.aborted) throw new Error(`${command} exited with ${status}: ${errors}`);
  return peakBytes;
}
