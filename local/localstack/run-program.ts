import { execFile } from "node:child_process";
import { basename } from "node:path";
import { packagePath } from "../../core/config/read-config.js";

/** Runs a program in the project's folder and gives its standard output. A failure carries all that it printed. */
export function runProgram(
  program: string,
  args: readonly string[],
  options: { env?: NodeJS.ProcessEnv; signal?: AbortSignal } = {},
): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd: packagePath("."), maxBuffer: 2 ** 26, ...options }, (cause, stdout, stderr) => {
      if (!cause) return resolve(stdout);
      const output = `${stdout}${stderr}`.trim() || cause.message;
      reject(new Error(`${basename(program)} ${args.join(" ")} failed:\n${output}`, { cause }));
    });
  });
}
