import { commonest, countWhere, type Row } from "./sample.js";

/** What a cell looks like. This only tells names and notes from values; it never decides a type. */
type Kind = "blank" | "text" | "number" | "date" | "boolean" | "code";

const ROWS_TO_JUDGE = 40;
const PATTERNS: readonly (readonly [Kind, RegExp])[] = [
  ["blank", /^(|n\/?a|#n\/a|null|none|nan|\\n|-+|\*+|\?|\.+)$/i],
  [
    "date",
    /^(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ]\p{L}{3,9}[- ]\d{2,4}|\d{1,2}:\d\d)([T :.][\d:. +\-ZAPMUTC]*)?$/iu,
  ],
  ["number", /^[-+(]?\p{Sc}?\s?[-+]?[.,]?\d[\d.,'\s]*(e[-+]?\d+)?\s?[%\p{Sc}]?\)?$/iu],
  ["boolean", /^(true|false)$/i],
  ["code", /^([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[^\s@]+@[^\s@]+\.\w+|https?:\/\/\S+)$/i],
];

export function kindOf(cell = ""): Kind {
  if (cell.length > 100) return "text";
  return PATTERNS.find(([, pattern]) => pattern.test(cell))?.[0] ?? "text";
}

export function isValue(cell: string | undefined): boolean {
  const kind = kindOf(cell);
  return kind !== "blank" && kind !== "text";
}

/** What nearly all the cells of a column look like. */
function columnKind(body: readonly Row[], index: number): Kind {
  const kinds = body.slice(0, ROWS_TO_JUDGE).map(({ cells }) => kindOf(cells[index]));
  const filled = kinds.filter((kind) => kind !== "blank");
  const kind = commonest(filled) ?? "blank";
  return countWhere(filled, (other) => other === kind) >= 0.7 * filled.length ? kind : "text";
}

export function holdsValues(body: readonly Row[], index: number): boolean {
  const kind = columnKind(body, index);
  return kind !== "blank" && kind !== "text";
}

/**
 * What a row is, going by the rows below it: `header` when it has words where they have values, `record` when it has
 * values as they do, and `unknown` when all is text.
 */
export function roleOf({ cells }: Row, body: readonly Row[]): "header" | "record" | "unknown" {
  const isYear = (cell = ""): boolean => /^(19|20)\d\d$/.test(cell);
  const overOthers = (index: number): boolean => countWhere(body, (row) => isYear(row.cells[index])) <= body.length / 4;
  const yearsAreNames = countWhere(cells, (cell, index) => isYear(cell) && overOthers(index)) > 1;
  let names = 0;
  let values = 0;
  for (const [index, cell] of cells.entries()) {
    const kind = kindOf(cell);
    if (kind === "blank") continue;
    const below = columnKind(body, index);
    if (kind === "text") names += Number(below !== "text" && below !== "blank");
    else if ((yearsAreNames && isYear(cell)) || (kind === "date" && below === "number")) names++;
    else values++;
  }
  if (values > names || (values > 0 && body.length === 0)) return "record";
  return names > 0 ? "header" : "unknown";
}
