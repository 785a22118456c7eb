import { printLoad } from "./print.js";
import { type TargetOptions, withTarget } from "./target.js";

export function cancel(id: string, options: TargetOptions & { json?: boolean }): Promise<void> {
  return withTarget(options, async (operate) => printLoad(await operate({ operation: "cancel", id }), options));
}
