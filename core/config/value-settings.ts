import * as v from "valibot";

/** One value for every column, or a value for each named column. */
type PerColumn<T> = T | Readonly<Record<string, T>>;

/** How values are spelled. */
export interface ValueSettings {
  /** Texts that mean NULL in every column. */
  readonly nulls?: readonly string[];
  /** Load a quoted empty field as NULL too. @default false */
  readonly emptyAsNull?: boolean;
  /** @default decided for each column from the whole file */
  readonly dateOrder?: PerColumn<"dmy" | "mdy" | "ymd">;
  /** The decimal mark. @default decided for each column from the whole file */
  readonly decimal?: PerColumn<"." | ",">;
  /** The IANA zone of times that name none. @default "UTC" */
  readonly timeZone?: string;
}

const perColumn = <const T extends string>(choices: T[]) =>
  v.optional(v.union([v.picklist(choices), v.record(v.string(), v.picklist(choices))]));

export const valueSettingEntries = {
  nulls: v.optional(v.array(v.string())),
  emptyAsNull: v.optional(v.boolean()),
  dateOrder: perColumn(["dmy", "mdy", "ymd"]),
  decimal: perColumn([".", ","]),
  timeZone: v.optional(v.string()),
};
