import { INCOMING } from "../../lambdas/adapters/bucket-keys.js";
import type { App } from "./aws-server.js";

/** Calls `send` with S3's event for each object that is created under `incoming/`. fauxqs 1 sends none. */
export function addBucketEvents(app: App, send: (event: object) => Promise<unknown>): void {
  let sequence = 0;
  app.addHook("onSend", async (request, reply) => {
    const { bucket, "*": key } = request.params as { bucket?: string; "*"?: string };
    const inParts = "uploadId" in (request.query as object);
    const creates = request.method === (inParts ? "POST" : "PUT");
    if (!creates || reply.statusCode !== 200 || !key?.startsWith(INCOMING)) return;
    const { headers } = await app.inject({ method: "HEAD", url: request.url.split("?")[0] });
    const object = {
      key: encodeURIComponent(key).replaceAll("%2F", "/").replaceAll("%20", "+"),
      size: Number(headers["content-length"]),
      eTag: String(headers.etag).replaceAll('"', ""),
      sequencer: (++sequence).toString(16).toUpperCase().padStart(18, "0"),
    };
    const eventName = `ObjectCreated:${inParts ? "CompleteMultipartUpload" : "Put"}`;
    await send({ Records: [{ eventSource: "aws:s3", eventName, s3: { bucket: { name: bucket }, object } }] });
  });
}
