import pg from "pg";

const TEXT = 25;
const TEXT_ARRAY = 1009;

/**
 * The types that the driver would change, each with the type to read it as. It takes dates and timestamps to be in the
 * machine's zone, drops microseconds, makes objects of intervals and rounds the elements of a numeric array.
 */
const READ_AS: Readonly<Record<number, number>> = {
  1082: TEXT, // date
  1114: TEXT, // timestamp
  1184: TEXT, // timestamptz
  1186: TEXT, // interval
  1182: TEXT_ARRAY, // date[]
  1115: TEXT_ARRAY, // timestamp[]
  1185: TEXT_ARRAY, // timestamptz[]
  1187: TEXT_ARRAY, // interval[]
  1231: TEXT_ARRAY, // numeric[]
};

/** How a transform's query gives its values, so that one which is put in a row is loaded unchanged. */
export const QUERY_TYPES: pg.CustomTypesConfig = {
  getTypeParser: (oid: number) => pg.types.getTypeParser(READ_AS[oid] ?? oid),
};
