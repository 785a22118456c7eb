import type { Dataset } from "./config/dataset.js";
import type { Load } from "./control/load.js";
import type { Database } from "./database/database.js";
import type { Message } from "./messages.js";

/** One version of a file or S3 object. Stored in the control tables. */
export interface ObjectRef {
  /** Absent for a file on this machine. */
  readonly bucket?: string;
  /** The S3 key, or the file's absolute path. */
  readonly key: string;
  readonly size: number;
  readonly versionId?: string;
  /** Changes whenever the bytes may have. */
  readonly etag: string;
}

export interface ObjectStore {
  /**
   * Yields exactly the bytes `[start, end)` of that version, or throws: `source-changed`, `source-missing`,
   * `source-denied` or a `PassingError`. Otherwise as `ByteSource.read`.
   */
  read(object: ObjectRef, start: number, end: number, scratch?: Buffer): AsyncIterable<Buffer>;
  /** Stores a work file. `name` is relative to the store's work area, and starts with `LOAD_ID/`. */
  writeWork(name: string, bytes: Buffer): Promise<ObjectRef>;
  /** Removes the work files whose names start with `folder/`. */
  removeWork(folder: string): Promise<void>;
}

/** May repeat, reorder and lose messages. */
export interface Queue {
  send(messages: readonly Message[]): Promise<void>;
}

/** The `runner` of loads that `pgsluice load` runs. */
export const COMMAND_RUNNER = "command";

/** What the split, load and finish functions run on: one Lambda invocation, or one thread of the command. */
export interface Engine {
  readonly db: Database;
  readonly store: ObjectStore;
  readonly queue: Queue;
  /** Names the deployment, so that several can share one database, each running its own loads. */
  readonly runner: string;
  /** By name. A load stores its settings, so only transforms are looked up here. */
  readonly datasets: Readonly<Record<string, Dataset>>;
  /** A concurrency of one: chunks are written one at a time, in file order. */
  readonly serial: boolean;
  /** Time until this invocation is stopped; `Infinity` for the command. */
  remainingMs(): number;
  /** Tells the world that a load has ended. Called at least once, until it returns. */
  announce?(load: Load): Promise<void>;
}

/** Kept back from each invocation, to checkpoint or to fail with a reason. */
export const TIME_RESERVE_MS = 30_000;

export function isShortOfTime(engine: Pick<Engine, "remainingMs">): boolean {
  return engine.remainingMs() < TIME_RESERVE_MS;
}
