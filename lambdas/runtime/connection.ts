import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import type { ConnectionSource } from "../../core/database/database.js";
import { CLIENT_CONFIG } from "../adapters/aws-clients.js";
import { secretConnection } from "../adapters/secret-connection.js";
import { optionalSetting, setting, tlsSetting } from "./environment.js";

/** The database that the function's variables name. */
export function deployedConnection(): ConnectionSource {
  const caFile = optionalSetting("DB_CA_FILE");
  return secretConnection(new SecretsManagerClient(CLIENT_CONFIG), {
    secretArn: setting("SECRET_ARN"),
    host: optionalSetting("DB_HOST"),
    port: optionalSetting("DB_PORT"),
    name: optionalSetting("DB_NAME"),
    tls: tlsSetting(),
    ca: caFile && readFileSync(resolve(process.env.LAMBDA_TASK_ROOT ?? "", caFile), "utf8"),
  });
}
