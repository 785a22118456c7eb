import pg from "pg";

/** The one way that a name gets into SQL. */
export function quoteName(name: string): string {
  return pg.escapeIdentifier(name);
}

/** For the few statements that cannot take bound values: `SET` and `DO`. */
export function quoteText(text: string): string {
  return pg.escapeLiteral(text);
}

/** Text for a message column, which cannot hold a NUL. */
export function storable(text: string): string {
  return text.replaceAll("\0", "\\0");
}
