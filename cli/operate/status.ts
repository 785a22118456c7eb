import type { LoadResult } from "../../core/control/result.js";
import { exitStatusOf } from "../terminal/exit-status.js";
import { formatTable } from "../terminal/format-table.js";
import { formatCount, formatSeconds } from "../terminal/quantities.js";
import { follow, isEnded } from "./follow.js";
import { printJson, printLine, printLoad } from "./print.js";
import { type TargetOptions, withTarget } from "./target.js";

interface StatusOptions extends TargetOptions {
  readonly watch?: boolean;
  readonly json?: boolean;
  readonly limit: number;
}

export function status(id: string | undefined, options: StatusOptions): Promise<void> {
  return withTarget(options, async (operate, signal) => {
    const loads = id
      ? [await operate({ operation: "status", id })]
      : (await operate({ operation: "list", limit: options.limit })).reverse();
    if (options.watch) {
      const watched = loads.flatMap((load, index) => (id || !isEnded(load) ? [index] : []));
      for (const index of watched) loads[index] = await follow(operate, loads[index], signal);
      process.exitCode = exitStatusOf(watched.map((index) => loads[index]));
    }
    if (id) await printLoad(loads[0], options);
    else if (options.json) for (const load of loads) await printJson(load);
    else await printLine(loads.length > 0 ? formatLoads(loads) : "There are no loads yet.");
  });
}

function formatLoads(loads: readonly LoadResult[]): string {
  return formatTable(
    ["id", "status", "table", "read", "rejected", "registered (UTC)", "time", "source"],
    loads.map((load) => [
      load.id,
      describeStatus(load),
      load.table,
      formatCount(load.rows.read),
      formatCount(load.rows.rejected),
      load.registeredAt.slice(0, 19).replace("T", " "),
      formatSeconds(load.seconds),
      load.source,
    ]),
  );
}

function describeStatus({ status, error, progress }: LoadResult): string {
  if (status === "failed" && error) return `failed: ${error.code}`;
  if (status !== "running" || progress.totalBytes === 0) return status;
  return `running ${Math.floor((100 * progress.bytes) / progress.totalBytes)}%`;
}
