import { type Dataset, settingsOf } from "../config/dataset.js";
import type { ObjectRef, ObjectStore } from "../engine.js";
import { PgSluiceError } from "../errors.js";
import { describeLayout } from "../formats/layout.js";
import { listMembers } from "../formats/unpack/members.js";
import { newColumnNames } from "../plan/match-fields.js";
import { studyFile } from "../plan/study-file.js";
import { sourceOf } from "./source.js";
import { withTrialReading } from "./trial-reading.js";

export interface Proposal {
  readonly createTable: string;
  readonly columns: string[];
  readonly dialect: Record<string, unknown>;
}

/** The table that a load of this file would create, worked out without a database. Of a zip, the first member's. */
export async function proposeTable(store: ObjectStore, object: ObjectRef, dataset: Dataset): Promise<Proposal> {
  const member = (await listMembers(sourceOf(store, object)))?.[0] ?? null;
  return withTrialReading(store, { object, member }, dataset, null, async (reading) => {
    if (reading.layout.names.length === 0) throw new PgSluiceError("missing-column", `${reading.source} is empty.`);
    const study = await studyFile(reading, null, { rehearse: (work) => work(null) });
    return {
      createTable: `CREATE TABLE ${dataset.table} ${study.newTable}`,
      columns: newColumnNames(study.inputs, settingsOf(dataset)),
      dialect: describeLayout(reading.layout),
    };
  });
}
