import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { datasetSchema } from "../../core/config/dataset-schema.js";

const manual = readdirSync("docs")
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const prose = (page: string) => readFileSync(page, "utf8").replace(/```.*?```/gs, "");
const anchors = (page: string) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.each(["README.md", "CONTRIBUTING.md", "examples/README.md", ...manual])(
  "every link in %s leads somewhere",
  (page) => {
    const links = [...prose(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => link);
    const broken = links.filter((link) => {
      const [path, anchor] = link.split("#");
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(target) || (anchor && !anchors(target).includes(anchor));
    });
    expect(broken).toEqual([]);
  },
);

test("the README links every page", () => {
  expect(manual.filter((page) => !prose("README.md").includes(`(${page})`))).toEqual([]);
});

test("every setting of a dataset is in the manual", () => {
  const text = ["configuration", "file-formats", "values"].map((name) => prose(`docs/${name}.md`)).join("\n");
  expect(Object.keys(datasetSchema.entries).filter((name) => !new RegExp(`\`${name}[\`:]`).test(text))).toEqual([]);
});
