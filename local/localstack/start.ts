import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../../core/config/read-config.js";
import { installNode, installPythonPackages } from "./install.js";

export interface LocalStack {
  readonly endpoint: string;
  /** Holds the functions' logs too. */
  readonly logFile: string;
  /** Settles when LocalStack has ended, for whatever reason. */
  readonly ended: Promise<unknown>;
  stop(): Promise<void>;
}

/** Functions run as plain processes, so whoever reaches LocalStack can run code on this machine. */
const HOST = "127.0.0.1";
const START_TIMEOUT_MS = 180_000;

/** Installs LocalStack if need be, and starts it with its state in `folder`. Port 0 takes any free one. */
export async function startLocalStack(folder: string, wantedPort: number, signal?: AbortSignal): Promise<LocalStack> {
  const plugin = packagePath("local/localstack/plugin");
  const bin = await installPythonPackages("localstack", join(plugin, "requirements.txt"), signal);
  const node = await installNode(signal);
  const port = await claimPort(wantedPort);

  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const logFile = join(folder, "localstack.log");
  const log = openSync(logFile, "a");
  const child = spawn(join(bin, "python"), ["-u", join(plugin, "serve.py")], {
    cwd: folder,
    env: { ...settingsFor(folder, port), PGSLUICE_NODE: node },
    // It ends its whole process group when this pipe closes, so it cannot outlive this process, however that ends.
    detached: true,
    stdio: ["pipe", log, log],
  });
  closeSync(log);
  const ended = once(child, "exit");
  const stop = async (): Promise<void> => {
    child.stdin?.destroy();
    await ended;
  };

  const endpoint = `http://${HOST}:${port}`;
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await isLocalStack(endpoint))) {
    if (signal?.aborted || child.exitCode !== null || child.signalCode !== null || Date.now() > deadline) {
      await stop();
      throw new Error(`LocalStack did not start. Its log ends:\n${readFileSync(logFile, "utf8").slice(-4000)}`);
    }
    await sleep(250);
  }
  return { endpoint, logFile, ended, stop };
}

export async function isLocalStack(endpoint: string): Promise<boolean> {
  try {
    const response = await fetch(new URL("/_localstack/health", endpoint), { signal: AbortSignal.timeout(5000) });
    return "services" in ((await response.json()) as object);
  } catch {
    return false;
  }
}

/** Checked first, or another LocalStack on the port would pass for ours. */
async function claimPort(port: number): Promise<number> {
  const server = createServer().listen(port, HOST);
  await once(server, "listening").catch((cause: NodeJS.ErrnoException) => {
    throw new Error(`Cannot listen on port ${port} (${cause.code}). Choose another: npm run local -- --port N`, {
      cause,
    });
  });
  const free = (server.address() as AddressInfo).port;
  await once(server.close(), "close");
  return free;
}

/** Its whole environment: it inherits no credentials, proxy or profile. */
function settingsFor(folder: string, port: number): Record<string, string> {
  return {
    PATH: "/usr/bin:/bin",
    HOME: folder,
    TEMP: folder,
    FILESYSTEM_ROOT: folder,
    // The default server ignores the host, and listens on every interface.
    GATEWAY_SERVER: "hypercorn",
    GATEWAY_LISTEN: `${HOST}:${port}`,
    // Addresses that need no public DNS.
    LOCALSTACK_HOST: `localhost:${port}`,
    SQS_ENDPOINT_STRATEGY: "path",
    // No pings of Docker's networks, and no calls to its socket.
    DOCKER_BRIDGE_IP: HOST,
    LEGACY_DOCKER_CLIENT: "1",
    DOCKER_CMD: "false",
    // No DNS server, analytics, downloads or metadata look-ups.
    DNS_ADDRESS: "0",
    DISABLE_EVENTS: "1",
    SKIP_SSL_CERT_DOWNLOAD: "1",
    AWS_EC2_METADATA_DISABLED: "true",
    // Otherwise each message waits a second, and an idle queue longer.
    LAMBDA_EVENT_SOURCE_MAPPING_POLL_INTERVAL_SEC: "0.05",
    LAMBDA_EVENT_SOURCE_MAPPING_MAX_BACKOFF_ON_EMPTY_POLL_SEC: "1",
  };
}
