import type { Context, LambdaFunctionURLEvent } from "aws-lambda";
import type { Config } from "../core/config/config.js";
import { Database } from "../core/database/database.js";
import { createS3 } from "./adapters/aws-clients.js";
import { createUpload, type UploadApi } from "./api/create-upload.js";
import { statusById, statusByKey } from "./api/read-status.js";
import { type Response, refusal } from "./api/responses.js";
import { deployedConnection } from "./runtime/connection.js";
import { numberSetting, setting } from "./runtime/environment.js";
import { faultCodes, logger } from "./runtime/telemetry.js";

/** A function URL, behind IAM, that hands out uploads and reports their loads. */
export function createHandler(config: Config): (event: LambdaFunctionURLEvent, context: Context) => Promise<Response> {
  const api: UploadApi = {
    db: new Database(deployedConnection()),
    // By default the URL would carry the checksum of an empty body, which no real file matches.
    s3: createS3({ requestChecksumCalculation: "WHEN_REQUIRED" }),
    bucket: setting("BUCKET"),
    runner: setting("RUNNER"),
    datasets: config.datasets,
    maxOpenLoads: numberSetting("MAX_OPEN_LOADS"),
  };

  return async (event, context) => {
    logger.addContext(context);
    try {
      return await route(api, event);
    } catch (error) {
      logger.error("Request failed", { fault: faultCodes(error) });
      return refusal(503, "unavailable", "The pipeline cannot answer now. Ask later.");
    } finally {
      // Callers come in bursts, and a frozen instance would hold its connection against the consumers.
      await api.db.close().catch(() => api.db.abort());
    }
  };
}

async function route(api: UploadApi, event: LambdaFunctionURLEvent): Promise<Response> {
  const request = `${event.requestContext.http.method} ${event.rawPath}`;
  if (request === "POST /uploads") {
    return createUpload(api, Buffer.from(event.body ?? "", event.isBase64Encoded ? "base64" : "utf8").toString());
  }
  if (request === "GET /loads") return statusByKey(api, new URLSearchParams(event.rawQueryString).get("key"));
  const id = /^GET \/loads\/(\d{1,18})$/.exec(request)?.[1];
  if (id) return statusById(api, id);
  return refusal(404, "unknown-route", "The routes are POST /uploads, GET /loads/ID and GET /loads?key=KEY.");
}
