import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmod, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startEmbedded } from "../cli/embedded/start-server.js";
import { interruptible } from "../cli/interrupt.js";
import { shorten } from "../cli/terminal/printable.js";
import { packagePath } from "../core/config/read-config.js";
import { CITIES_FILE, CREATE_CITIES } from "./cities/cities.js";
import { type Pipeline, startPipeline } from "./emulator/pipeline.js";
import { STACK_NAME } from "./emulator/resources.js";

const CONSUMERS = 3;

/** Runs the command as a user of a deployed stack would, with no AWS settings but the emulator's. */
async function pgsluice(pipeline: Pipeline, signal: AbortSignal, ...words: string[]): Promise<void> {
  signal.throwIfAborted();
  const args = [...words, "--stack", STACK_NAME];
  console.log(`\n$ pgsluice ${args.map((word) => (word.includes(" ") ? `"${shorten(word, 100)}"` : word)).join(" ")}`);
  const child = spawn(process.execPath, [packagePath("dist/cli/main.js"), ...args], {
    cwd: packagePath("."),
    env: { TERM: process.env.TERM, ...pipeline.server.variables },
    stdio: "inherit",
    signal,
  });
  const [status] = await once(child, "exit");
  if (status !== 0) throw new Error(`pgsluice ${words[0]} exited with status ${status}.`);
}

async function show(databaseUrl: string, signal: AbortSignal): Promise<void> {
  const pipeline = await startPipeline({
    configFile: packagePath("local/cities/pgsluice.config.ts"),
    databaseUrl,
    consumers: CONSUMERS,
    log: (name, line) => /"level":"(WARN|ERROR)"/.test(line) && console.error(`${name}: ${line}`),
  });
  const run = (...words: string[]): Promise<void> => pgsluice(pipeline, signal, ...words);
  try {
    console.log(
      `S3 and SQS are at ${pipeline.server.endpoint}, with a splitter and ${CONSUMERS} consumers behind them.`,
    );
    console.log("The file is cities500 by GeoNames (geonames.org), under CC BY 4.0.");
    await run("sql", CREATE_CITIES);
    await run("upload", CITIES_FILE, "--dataset", "cities", "--wait");
    await run(
      "sql",
      "SELECT name, country, population, time_zone, modified FROM cities ORDER BY population DESC LIMIT 5",
    );
    console.log("\nThe same file again rewrites no row.");
    await run("upload", CITIES_FILE, "--dataset", "cities", "--wait");
    await run("status");
  } finally {
    await pipeline.stop();
  }
}

await interruptible(async (signal) => {
  console.log("Starting PostgreSQL and the pipeline on this machine. Both are removed at the end.");
  const folder = await mkdtemp(join(tmpdir(), "pgsluice-demo-"));
  try {
    // Under root the server runs as another user, who must be able to pass through.
    await chmod(folder, 0o711);
    const server = await startEmbedded({ folder: join(folder, "database") });
    await show(server.url, signal).finally(() => server.stop());
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
});
