import { closest } from "fastest-levenshtein";

/** ` The nearest is "x".`, to end a message about a name that was not found. */
export function nearest(name: string, candidates: readonly string[]): string {
  if (candidates.length === 0) return "";
  const folded = candidates.map((candidate) => candidate.toLowerCase());
  const best = candidates[folded.indexOf(closest(name.slice(0, 200).toLowerCase(), folded))];
  return ` The nearest is ${JSON.stringify(best)}.`;
}
