import type { App } from "./aws-server.js";

/** Secrets Manager's `GetSecretValue`, for one secret. */
export function addSecret(app: App, read: () => string): void {
  app.addHook("preHandler", async (request, reply) => {
    if (request.headers["x-amz-target"] !== "secretsmanager.GetSecretValue") return;
    return reply.type("application/x-amz-json-1.1").send(JSON.stringify({ SecretString: read() }));
  });
}

/** A database's URL in the form that RDS writes. */
export function secretOf(databaseUrl: string): string {
  const { username, password, hostname, port, pathname } = new URL(databaseUrl);
  return JSON.stringify({
    username: decodeURIComponent(username) || "postgres",
    password: decodeURIComponent(password),
    host: hostname,
    port: Number(port || 5432),
    dbname: decodeURIComponent(pathname.slice(1)) || "postgres",
  });
}
