import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { deploySettingsSchema } from "../../core/config/deploy-settings.js";

const read = (file: string) => readFileSync(file, "utf8");
const rowsUnder = (file: string, heading: string) =>
  read(file)
    .split(/^## /m)
    .find((section) => section.startsWith(heading))
    .match(/(?<=^\| `)\w+/gm)
    .sort();

test("the manual has a row for every setting and prop, and for no other", () => {
  const props = read("infra/props.ts").match(/(?<=readonly )\w+/g);
  expect(rowsUnder("docs/deploying.md", "Settings")).toEqual(
    [...Object.keys(deploySettingsSchema.entries), ...props].sort(),
  );
});

test("the manual has a row for every alarm, and for no other", () => {
  expect(rowsUnder("docs/operating.md", "Alarms")).toEqual(
    read("infra/monitoring.ts")
      .match(/(?<=\bid: ")\w+/g)
      .sort(),
  );
});
