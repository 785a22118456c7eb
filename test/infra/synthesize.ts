import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { App, Stack } from "aws-cdk-lib";
import { afterAll } from "vitest";

// The CDK's own template check takes longer than the synthesis. The end-to-end tests run it, and cfn-lint.
process.env.CDK_VALIDATION = "false";

const folder = mkdtempSync(join(tmpdir(), "pgsluice-infra-"));
afterAll(() => rmSync(folder, { recursive: true }));

export const newFolder = () => mkdtempSync(join(folder, "case-"));

export function writeConfig(config: object) {
  const file = join(newFolder(), "pgsluice.config.ts");
  writeFileSync(file, `export default ${JSON.stringify({ datasets: { orders: { table: "orders" } }, ...config })};`);
  return file;
}

export const newStack = () => new Stack(new App({ outdir: newFolder() }), "Test");

/** Reads a stack's template with its references spelled out, as in `Uploads.Arn`, and no hashes in logical ids. */
export function readTemplate(stack: Stack) {
  const { template, messages } = App.of(stack).synth().getStackArtifact(stack.artifactId);
  const short = (id: string) => id.replace(/^Sluice|[0-9A-F]{8}$/g, "");
  const plain = JSON.parse(JSON.stringify(template), (key, value) => {
    if (value?.Ref) return short(value.Ref);
    if (value?.["Fn::GetAtt"]) return `${short(value["Fn::GetAtt"][0])}.${value["Fn::GetAtt"][1]}`;
    if (value?.["Fn::Join"]) return value["Fn::Join"][1].join(value["Fn::Join"][0]);
    return key === "DependsOn" ? value.map(short) : value;
  });
  const resources = Object.entries(plain.Resources).map(([id, { Properties, ...rest }]) => ({
    id: short(id),
    ...rest,
    ...Properties,
  }));
  const get = (id: string) => resources.find((resource) => resource.id === id);
  return {
    get,
    all: (type: string) => resources.filter((resource) => resource.Type === `AWS::${type}`),
    types: resources.map((resource) => resource.Type),
    outputs: Object.fromEntries(Object.entries(plain.Outputs).map(([id, { Value }]) => [short(id), Value])),
    warnings: messages.filter((message) => message.level !== "info").map((message) => message.entry.data),
    variables: (id: string) => get(id).Environment.Variables,
    /** Each as `ACTION RESOURCE`. */
    allowed: (role: string) =>
      get(`${role}DefaultPolicy`).PolicyDocument.Statement.flatMap(({ Action, Resource }) =>
        [Action].flat().flatMap((action) => [Resource].flat().map((resource) => `${action} ${resource}`)),
      ),
  };
}
