import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import type { ConnectionSource } from "../../core/database/database.js";
import { CLIENT_CONFIG } from "../adapters/aws-clients.js";
import { secretConnection } from "../adapters/secret-connection.js";
import { optionalSetting, setting, tlsSetting } from "./environment.js";

/** The database that the function's variables name. */
export function deployedConnection(): ConnectionSource {
  return secretConnection(new SecretsManagerClient(CLIENT_CONFIG), {
    secretArn: setting("SECRET_ARN"),
    host: optionalSetting("DB_HOST"),
    port: optionalSetting("DB_PORT"),
    name: optionalSetting("DB_NAME"),
    tls: tlsSetting(),
  });
}
