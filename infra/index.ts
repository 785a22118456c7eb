export { PgSluice } from "./pgsluice.js";
export type { PgSluiceProps } from "./props.js";
