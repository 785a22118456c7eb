import type { CaseResult } from "./run-case.js";

const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6).toLocaleString("en")} MB`;
const seconds = (value: number): string => `${value.toFixed(value < 10 ? 2 : 1)} s`;

/** A Markdown table, with each time also as a share of its case's first. */
export function formatResults(results: readonly CaseResult[]): string {
  const lines = results.flatMap(({ title, rows }) =>
    rows.map((row, index) => [
      index === 0 ? title : "",
      row.loader.replace("\\copy", "`\\copy`"),
      seconds(row.seconds),
      (row.seconds / rows[0].seconds).toFixed(2),
      seconds(row.databaseSeconds),
      megabytes(row.walBytes),
      megabytes(row.peakBytes),
      `${row.stolenSeconds.toFixed(1)} s`,
    ]),
  );
  const head = ["Work", "Loader", "Time", "Ratio", "Database CPU", "WAL", "Memory", "Stolen"];
  const rule = head.map((_, column) => (column < 2 ? "---" : "--:"));
  return [head, rule, ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
