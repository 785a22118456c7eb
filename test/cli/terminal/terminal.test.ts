import { expect, test, vi } from "vitest";
import { exitStatusOf } from "../../../cli/terminal/exit-status.js";
import { formatTable } from "../../../cli/terminal/format-table.js";
import { printable } from "../../../cli/terminal/printable.js";
import { Progress } from "../../../cli/terminal/progress.js";

const running = (read, bytes) => ({
  source: "a.csv",
  status: "running",
  rows: { read, rejected: 0 },
  progress: { bytes, totalBytes: 1000 },
});

function screen(isTTY, columns = 80) {
  const written = [];
  return { written, progress: new Progress({ isTTY, columns, write: (text) => written.push(text) }) };
}

test("escaped text cannot move the cursor or reorder a line, and escaped JSON keeps its value", () => {
  const text = "a\x1b[2J\r\n\x9b\u202e\x7fé😀";
  expect(printable(text)).toBe("a\\u001b[2J\\r\\n\\u009b\\u202e\\u007fé😀");
  expect(JSON.parse(printable(JSON.stringify(text)))).toBe(text);
});

test("a table lines up wide characters", () => {
  expect(
    formatTable(
      ["name", "n"],
      [
        ["東京都", 1],
        ["a\n", null],
      ],
    ).split("\n"),
  ).toEqual(["name    n", "------  -", "東京都  1", "a\\n"]);
});

test("off a terminal, progress is a plain line now and then, and its rate leaves out what was resumed", () => {
  const { written, progress } = screen(false);
  progress.update(running(50_000, 500), 0);
  progress.update(running(52_000, 520), 1000);
  progress.update(running(60_000, 600), 5000);
  progress.clear();
  expect(written).toEqual(["a.csv: 60%  60,000 rows  2,000 rows/s  20 s left\n"]);
});

test("on a terminal, a bar is redrawn within its width and then cleared", () => {
  vi.stubEnv("TERM", "xterm");
  const { written, progress } = screen(true, 36);
  progress.update(running(50_000, 500), 0);
  progress.clear();
  expect(written).toEqual(["\r\x1b[K██████████░░░░░░░░░░ 50%  50,000 r…", "\r\x1b[K"]);
});

test("the exit status is the worst of the loads'", () => {
  const of = (status, rejected = 0, code = "") => ({ status, rows: { rejected }, error: code ? { code } : null });
  expect(exitStatusOf([of("succeeded"), of("skipped", 2)])).toBe(0);
  expect(exitStatusOf([of("succeeded", 1), of("succeeded")])).toBe(3);
  expect(exitStatusOf([of("succeeded", 1), of("cancelled")])).toBe(1);
  expect(exitStatusOf([of("failed", 0, "bad-key"), of("failed", 0, "bad-config")])).toBe(2);
});
