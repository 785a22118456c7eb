import { constants } from "node:os";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * Runs a command's work so that Ctrl-C aborts its signal and lets it clean up. The exit status is then the shell's
 * usual one, 130 for Ctrl-C, and `advice` is printed. A second Ctrl-C exits at once.
 */
export async function interruptible(work: (signal: AbortSignal) => Promise<void>, advice = ""): Promise<void> {
  const controller = new AbortController();
  let status = 0;
  let interruptedAtMs = 0;
  const interrupt = (name: NodeJS.Signals): void => {
    // npm and npx pass on the signal that the terminal has already sent.
    if (status !== 0 && Date.now() - interruptedAtMs > 500) process.exit(status);
    status = 128 + constants.signals[name];
    interruptedAtMs ||= Date.now();
    controller.abort();
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  try {
    await work(controller.signal);
  } catch (error) {
    if (!controller.signal.aborted) throw error;
    process.stderr.write(`${`Interrupted. ${advice}`.trim()}\n`);
    process.exitCode = status;
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
  }
}

/** Settles as `pending` does, or rejects as soon as the signal aborts. */
export function unlessAborted<T>(pending: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    pending.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
