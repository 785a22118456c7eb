import type { Load } from "../control/load.js";
import type { Session } from "../database/session.js";
import { type Batch, INDEX_WIDTH, type Rows } from "../rows/batch.js";
import { bytesToWords, wordsToBytes } from "../rows/key-hashes.js";

export interface StagedBatch {
  readonly chunk: number;
  readonly batch: number;
}

/** Keeps an atomic load's batch as it is encoded. That costs the database far less than a table of rows. */
export async function storeStaged(
  session: Session,
  load: Load,
  chunk: number,
  number: number,
  batch: Batch,
): Promise<void> {
  if (batch.count === 0 && batch.present.length === 0) return;
  await session.query(
    `INSERT INTO pgsluice.staged (load_id, chunk, batch, copy_data, keys, row_index, present)
     VALUES ($1, $2, $3, $4, $5, $6, $7)`,
    [load.id, chunk, number, batch.data, batch.keys, wordsToBytes(batch.index), batch.present],
  );
}

/** In file order. */
export function listStaged(session: Session, load: Load): Promise<StagedBatch[]> {
  return session.query("SELECT chunk, batch FROM pgsluice.staged WHERE load_id = $1 ORDER BY chunk, batch", [load.id]);
}

export async function readStagedRows(session: Session, load: Load, batch: StagedBatch): Promise<Rows> {
  const row = await readStaged<"copy_data" | "keys" | "row_index">(session, load, batch, [
    "copy_data",
    "keys",
    "row_index",
  ]);
  const index = bytesToWords(row.row_index);
  return { count: index.length / INDEX_WIDTH, data: row.copy_data, keys: row.keys, index };
}

export async function readStagedKeys(session: Session, load: Load, batch: StagedBatch): Promise<Buffer> {
  return (await readStaged(session, load, batch, ["present"])).present;
}

async function readStaged<C extends string>(
  session: Session,
  load: Load,
  { chunk, batch }: StagedBatch,
  columns: readonly C[],
): Promise<Record<C, Buffer>> {
  const [row] = await session.query<Record<C, Buffer>>(
    `SELECT ${columns.join(", ")} FROM pgsluice.staged WHERE load_id = $1 AND chunk = $2 AND batch = $3`,
    [load.id, chunk, batch],
  );
  return row;
}
