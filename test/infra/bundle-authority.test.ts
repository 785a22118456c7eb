import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { App } from "aws-cdk-lib";
import { expect, test } from "vitest";
import { PgSluice } from "../../infra/index.js";
import { certificateFor } from "../lambdas/support/certificate.js";
import { newStack, readTemplate, writeConfig } from "./synthesize.js";

test("every function is deployed with the certificate of databaseCaFile, and without its key", () => {
  const { cert, key } = certificateFor("Private CA");
  const databaseSecretArn = "arn:aws:secretsmanager:us-east-1:111111111111:secret:db-AbC123";
  const configFile = writeConfig({ deploy: { databaseSecretArn, databaseCaFile: "ca.pem", uploadApi: true } });
  writeFileSync(join(dirname(configFile), "ca.pem"), key + cert);
  const stack = newStack();
  new PgSluice(stack, "Sluice", { configFile });
  const template = readTemplate(stack);
  const { outdir } = App.of(stack);
  for (const id of ["Splitter", "Consumer", "Sweeper", "Control", "UploadApi"]) {
    const asset = readdirSync(outdir).find((name) => `${name}.zip` === `asset.${template.get(id).Code.S3Key}`);
    expect(readFileSync(join(outdir, asset, template.variables(id).PGSLUICE_DB_CA_FILE), "utf8")).toBe(cert);
  }
});
