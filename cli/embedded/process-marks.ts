import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** The state and start time of a process, where the system tells them. */
function statOf(pid: number): { state: string; started: string } | null {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = text.slice(text.lastIndexOf(")") + 2).split(" ");
    return { state: fields[0], started: fields[19] };
  } catch {
    return null;
  }
}

/** Names a process. The start time tells it from a later one with the same id, which containers hand out readily. */
export function markOf(pid: number): string {
  return `${pid}-${statOf(pid)?.started ?? ""}`;
}

export function pidOf(mark: string): number {
  return Number.parseInt(mark, 10);
}

export function isAlive(mark: string): boolean {
  const pid = pidOf(mark);
  if (!(pid > 0)) return false;
  const stat = statOf(pid);
  if (stat) return stat.state !== "Z" && stat.started === mark.split("-")[1];
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Leaves this process's mark in a folder, and returns the function that removes it. */
export function addMark(folder: string): () => void {
  const path = join(folder, `${markOf(process.pid)}-${randomBytes(4).toString("hex")}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, "");
  return () => rmSync(path, { force: true });
}

/** Counts the marks of living processes, and removes the others. */
export function countMarks(folder: string): number {
  let living = 0;
  for (const mark of readdirSync(folder)) {
    if (isAlive(mark)) living++;
    else rmSync(join(folder, mark), { force: true });
  }
  return living;
}

/** Runs `work` while no other process does. Unlike one lock file, marks need no racy takeover after a crash. */
export async function whileAlone<T>(folder: string, work: () => Promise<T>): Promise<T> {
  for (;;) {
    const removeMark = addMark(folder);
    try {
      if (countMarks(folder) === 1) return await work();
    } finally {
      removeMark();
    }
    await sleep(5 + Math.random() * 40);
  }
}
