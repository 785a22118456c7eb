import type { Target } from "./target.js";

/** Enough to sort or hash a chunk of the default size without a file. */
export const CHUNK_IN_MEMORY = { work_mem: "32MB" };

/** Changes planner settings for one piece of work. A failure rolls them back with it. */
export async function withPlanner<T>(
  { session }: Target,
  settings: Readonly<Record<string, string>>,
  work: () => Promise<T>,
): Promise<T> {
  const entries = Object.entries(settings);
  if (entries.length === 0) return work();
  await session.query(entries.map(([name, value]) => `SET LOCAL ${name} = '${value}'`).join("; "));
  const result = await work();
  await session.query(entries.map(([name]) => `SET LOCAL ${name} TO DEFAULT`).join("; "));
  return result;
}
