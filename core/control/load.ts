import type { Settings } from "../config/dataset.js";
import type { ObjectRef } from "../engine.js";
import type { LoadStatus } from "./result.js";

/** A row of `pgsluice.loads`. */
export interface Load {
  readonly id: string;
  readonly status: LoadStatus;
  readonly dataset: string | null;
  readonly table: string;
  readonly object: ObjectRef;
  /** The member's name, for a zip. */
  readonly member: string | null;
  readonly settings: Settings;
}
