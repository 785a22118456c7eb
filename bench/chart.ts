import type { CaseResult } from "./run-case.js";

const WIDTH = 720;
const LABEL_WIDTH = 190;
const BAR_WIDTH = 440;
const LINE_HEIGHT = 22;

/** Wall times as an SVG bar chart, all on one scale. A bar past `mostSeconds` is cut off. */
export function drawChart(results: readonly CaseResult[], mostSeconds: number): string {
  const shapes: string[] = [];
  let y = 0;
  for (const { title, rows } of results) {
    y += LINE_HEIGHT * 1.4;
    shapes.push(`<text x="12" y="${y.toFixed()}" font-weight="bold">${title}</text>`);
    for (const { loader, seconds } of rows.toSorted((a, b) => a.seconds - b.seconds)) {
      y += LINE_HEIGHT;
      const width = Math.round(Math.min(seconds / mostSeconds, 1) * BAR_WIDTH);
      const fill = loader.startsWith("pgsluice") ? "#0969da" : "#afb8c1";
      const label = `${seconds > mostSeconds ? "… " : ""}${seconds.toFixed(1)} s`;
      shapes.push(
        `<text x="${LABEL_WIDTH - 8}" y="${y.toFixed()}" text-anchor="end">${loader}</text>`,
        `<rect x="${LABEL_WIDTH}" y="${(y - 13).toFixed()}" width="${width}" height="16" fill="${fill}"/>`,
        `<text x="${LABEL_WIDTH + width + 6}" y="${y.toFixed()}">${label}</text>`,
      );
    }
  }
  const size = `width="${WIDTH}" height="${(y + LINE_HEIGHT).toFixed()}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">
<title>Wall time of each loader, in seconds</title>
<rect ${size} fill="#fff"/>
${shapes.join("\n")}
</svg>
`;
}
