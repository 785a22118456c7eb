import { type ChildProcess, fork } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { packagePath } from "../../core/config/read-config.js";

export interface FunctionSpec {
  readonly name: string;
  /** A CommonJS bundle that exports `handler`. */
  readonly file: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly timeoutMs: number;
  log(line: string): void;
}

/** One execution environment: a process that starts cold, takes one invocation at a time, and is killed if it overruns. */
export class FunctionInstance {
  private readonly spec: FunctionSpec;
  private child: ChildProcess | null = null;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(spec: FunctionSpec) {
    this.spec = spec;
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  invoke<T>(event: unknown): Promise<T> {
    const answer = this.turn.then(() => this.run<T>(event));
    this.turn = answer.catch(() => {});
    return answer;
  }

  /** Fails the invocation in progress. The next one starts a new process. */
  async kill(): Promise<void> {
    const { child } = this;
    this.child = null;
    if (child?.kill("SIGKILL")) await once(child, "close");
  }

  private run<T>(event: unknown): Promise<T> {
    const { name, timeoutMs } = this.spec;
    this.child ??= this.start();
    const { child } = this;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.kill(), timeoutMs);
      const settle = (reply: { answer?: T; error?: string }): void => {
        clearTimeout(timer);
        child.off("message", settle).off("close", died);
        if (reply.error === undefined) resolve(reply.answer as T);
        else reject(new Error(reply.error));
      };
      const died = (): void => settle({ error: `The ${name} function crashed or timed out.` });
      child.on("message", settle).on("close", died);
      const context = { functionName: name, awsRequestId: randomUUID(), memoryLimitInMB: "1769" };
      child.send({ event, context, timeoutMs }, (error) => error && died());
    });
  }

  private start(): ChildProcess {
    const { file, variables, log } = this.spec;
    // Only these variables, so that no real credentials or endpoint of the user's reach the function.
    const child = fork(packagePath("local/emulator/runtime.cjs"), [file], {
      env: variables,
      execArgv: [],
      silent: true,
    });
    for (const input of [child.stdout, child.stderr]) if (input) createInterface({ input }).on("line", log);
    return child.on("exit", () => {
      if (this.child === child) this.child = null;
    });
  }
}
