import type { Dialect } from "../layout.js";
import { isValue } from "./cell-kinds.js";
import { ambiguous, type Clues } from "./clues.js";
import { hasProseCommas, knownNames } from "./find-header.js";
import { countWhere, type Sample } from "./sample.js";
import { sniffQuoting } from "./sniff-quoting.js";
import { type Trial, tryDialect } from "./trial.js";

/** In order of preference, since a tab is far rarer inside a value than a comma is. */
export const USUAL = ["\t", "|", ";", ","];
/** Taken only when every line agrees, or the table knows the names. */
const UNUSUAL = ["\x01", "\x1f", "^", "~", ":"];

/** Chooses the delimiter, and with it the quoting, under which the sample is most like a table. */
export function sniffDialect(sample: Sample, base: Dialect, clues: Clues): Trial {
  const under = (delimiter: string): Trial => sniffQuoting(sample, { ...base, delimiter }, clues);
  if (clues.settings.delimiter !== undefined) return under(clues.settings.delimiter);
  const tryEach = (delimiters: string[]): Trial[] => delimiters.filter((one) => sample.bytes.includes(one)).map(under);

  const usual = tryEach(USUAL).filter((trial) => trial.width > 1 && trial.rows.some((row) => row.count > 1));
  const [best, second] = usual.sort((a, b) => b.known - a.known || compareFit(a, b) || valueShare(b) - valueShare(a));
  if (best && second && isTie(best, second)) {
    const [one, other] = [best, second].map(({ dialect }) => JSON.stringify(dialect.delimiter));
    throw ambiguous(
      clues.file,
      best.rows[best.start].line,
      `both ${one} and ${other} split every line evenly. Set delimiter.`,
    );
  }
  // Titles that are skipped on such weak grounds would be the header and records of a one-column file.
  if (best && (best.start === 0 || best.known > 0 || best.fit >= 0.5)) return best;

  const unusual = tryEach([...UNUSUAL, " "]).find((trial) => {
    if (trial.width < 2 || trial.start > 0) return false;
    const deliberate = !/[: ]/.test(trial.dialect.delimiter ?? "") || trial.rows[0].quoted.every(Boolean);
    const even = trial.fit === 1 && trial.rows.length > 1 && deliberate;
    return (
      even ||
      (trial.known === trial.width && knownNames({ ...trial.rows[0], cells: [trial.rows[0].text] }, clues) === 0)
    );
  });
  return unusual ?? oneColumn(sample, under(","), clues);
}

/** Shares that are close say nothing: one bad record must not choose the delimiter. */
function compareFit(a: Trial, b: Trial): number {
  const evenness = ({ rows, start, fit }: Trial): number => (fit * (rows.length - start)) / (rows.length - start / 2);
  const difference = evenness(b) - evenness(a);
  return Math.abs(difference) > 0.1 ? difference : 0;
}

function valueShare({ rows, start }: Trial): number {
  const cells = rows.slice(start, start + 40).flatMap((row) => row.cells);
  return countWhere(cells, isValue) / Math.max(cells.length, 1);
}

function isTie(best: Trial, second: Trial): boolean {
  if (best.dialect.delimiter === "\t" || best.known > second.known || second.fit < 1 || best.fit < 1) return false;
  const prose = second.rows.every(hasProseCommas);
  return !prose && best.start === second.start && valueShare(best) === valueShare(second);
}

/** A comma in one record is a fault. Commas in most, or in sentences, belong to the values. */
function oneColumn(sample: Sample, commas: Trial, clues: Clues): Trial {
  const split = commas.rows.slice(commas.start).filter((row) => row.count > 1);
  const inValues = split.every(hasProseCommas) || (split.length > 1 && split.length >= (commas.rows.length - 1) / 2);
  if (commas.width > 1 || split.length === 0 || !inValues || sample.bytes.includes("\t")) return commas;
  const warning = 'Read as one column, whose values contain commas. Set delimiter to "," if they separate fields.';
  return { ...tryDialect(sample, { ...commas.dialect, delimiter: "\t" }, clues), warnings: [warning] };
}
