import { Writable } from "node:stream";
import type { Load } from "../control/load.js";
import { Overtaken } from "../control/update-load.js";
import type { Session } from "../database/session.js";
import { quoteText } from "../database/sql.js";
import { type Batch, INDEX_WIDTH, type Rows } from "../rows/batch.js";
import { bytesToWords, wordsToBytes } from "../rows/key-hashes.js";

/** After binary COPY's header, and the row's count of fields. */
const FIRST_FIELD_AT = 19 + 2;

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
  const [data, keys, indexBytes] = await readStaged(session, load, batch, ["copy_data", "keys", "row_index"]);
  const index = bytesToWords(indexBytes);
  return { count: index.length / INDEX_WIDTH, data, keys, index };
}

export async function readStagedKeys(session: Session, load: Load, batch: StagedBatch): Promise<Buffer> {
  return (await readStaged(session, load, batch, ["present"]))[0];
}

/** By binary COPY, since a query would send the bytes as hexadecimal text. COPY takes no parameters. */
async function readStaged(
  session: Session,
  load: Load,
  { chunk, batch }: StagedBatch,
  columns: readonly string[],
): Promise<Buffer[]> {
  const pieces: Buffer[] = [];
  const collector = new Writable({
    write(piece: Buffer, _encoding, done) {
      pieces.push(piece);
      done();
    },
  });
  const where = `load_id = ${quoteText(load.id)} AND chunk = ${chunk} AND batch = ${batch}`;
  const query = `SELECT ${columns.join(", ")} FROM pgsluice.staged WHERE ${where}`;
  // The load was cancelled, and has been cleared away.
  if ((await session.copyOut(`COPY (${query}) TO STDOUT (FORMAT binary)`, collector)) === 0) throw new Overtaken();
  const bytes = Buffer.concat(pieces);
  let end = FIRST_FIELD_AT;
  return columns.map(() => {
    const start = end + 4;
    end = start + bytes.readInt32BE(end);
    return bytes.subarray(start, end);
  });
}
