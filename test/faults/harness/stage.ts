import { afterAll, beforeAll, vi } from "vitest";
import { logger } from "../../../lambdas/runtime/telemetry.js";
import { startAwsServer } from "../../../local/emulator/aws-server.js";
import { startOwnServer } from "../../support/own-server.js";

const BUCKET = "faults";

const VARIABLES = {
  // The SDK's own retries would only absorb faults, and wait in real time.
  AWS_MAX_ATTEMPTS: "1",
  POWERTOOLS_METRICS_DISABLED: "true",
  PGSLUICE_BUCKET: BUCKET,
  PGSLUICE_UPLOADS_QUEUE_URL: "uploads",
  PGSLUICE_CHUNKS_QUEUE_URL: "chunks",
  PGSLUICE_UPLOADS_DLQ_URL: "uploads-dlq",
  PGSLUICE_CHUNKS_DLQ_URL: "chunks-dlq",
  PGSLUICE_TOPIC_ARN: "notices",
  PGSLUICE_RUNNER: "faults",
  PGSLUICE_SECRET_ARN: "database",
  PGSLUICE_DB_TLS: "off",
  PGSLUICE_KEEP_DAYS: "30",
  PGSLUICE_QUIET_SECONDS: "900",
};

const SETTINGS = {
  // So that a deadlock's victim is whoever closes the circle, and at once.
  deadlock_timeout: "1ms",
  // Little to replay after a crash.
  max_wal_size: "32MB",
  min_wal_size: "32MB",
  full_page_writes: "off",
  // Autovacuum would change plans, and so the order of locks, at times of its own.
  autovacuum: "off",
};

/** What the seeds of one test file share: a PostgreSQL to crash, and a bucket. Its members are there once tests run. */
export function sharedStage(bin?: string) {
  const stage = {
    bucket: BUCKET,
    async keys(prefix: string) {
      const { body } = await stage.emulator.inject(`/${BUCKET}?list-type=2&prefix=${prefix}`);
      return body.match(/(?<=<Key>)[^<]+/g) ?? [];
    },
    async emptyBucket() {
      for (const key of await stage.keys(""))
        await stage.emulator.inject({ method: "DELETE", url: `/${BUCKET}/${key}` });
      // Each seed leaves its dropped tables' rows in the catalog.
      if (++seeds % 20 === 0) await stage.server.query("VACUUM");
    },
  };
  let seeds = 0;
  let aws;
  beforeAll(async () => {
    stage.server = await startOwnServer({ bin, settings: SETTINGS });
    // Each cold start hashes the password. PostgreSQL 15 has no such setting.
    await stage.server.query("SELECT set_config(name, '1', false) FROM pg_settings WHERE name = 'scram_iterations'");
    await stage.server.query("CREATE ROLE loader LOGIN");
    aws = await startAwsServer((emulator) => Object.assign(stage, { emulator }));
    await stage.emulator.inject({ method: "PUT", url: `/${BUCKET}` });
    for (const [name, value] of Object.entries({ ...aws.variables, ...VARIABLES })) vi.stubEnv(name, value);
    logger.setLogLevel("SILENT");
  });
  afterAll(async () => {
    await stage.server?.stop();
    await aws?.stop();
  });
  return stage;
}
