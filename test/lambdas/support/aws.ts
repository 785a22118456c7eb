import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from "@aws-sdk/client-s3";
import { onTestFinished } from "vitest";
import { startAwsServer } from "../../../local/emulator/aws-server.js";
import { BUCKET, createResources } from "../../../local/emulator/resources.js";

/** Plain reads and writes of an emulator's bucket and queues. */
export function accessTo({ server, s3 }) {
  /** Every message of a queue by its state, without receiving any. */
  const inspect = async (queue: string) =>
    (await (await fetch(`${server.endpoint}/_fauxqs/queues/${queue}`)).json()).messages;
  async function bodies(queue: string): Promise<string[]> {
    const { ready, delayed, inflight } = await inspect(queue);
    return [...ready, ...delayed, ...inflight.map(({ message }) => message)].map(({ body }) => body);
  }
  return {
    inspect,
    bodies,
    notices: async () => (await bodies("notices")).map((body) => JSON.parse(JSON.parse(body).Message)),
    async put(key: string, body: string | Buffer) {
      const { ETag } = await s3.send(new PutObjectCommand({ Bucket: BUCKET, Key: key, Body: Buffer.from(body) }));
      return { bucket: BUCKET, key, size: Buffer.byteLength(body), etag: ETag.replaceAll('"', "") };
    },
    get: async (Key: string) => (await s3.send(new GetObjectCommand({ Bucket: BUCKET, Key }))).Body.transformToString(),
    async keys(Prefix: string): Promise<string[]> {
      const { Contents = [] } = await s3.send(new ListObjectsV2Command({ Bucket: BUCKET, Prefix }));
      return Contents.map(({ Key }) => Key);
    },
  };
}

/** The emulator with its bucket and queues, and no functions. `extend` may add hooks that inject faults. */
export async function testAws(extend?) {
  const server = await startAwsServer(extend);
  onTestFinished(() => server.stop());
  const resources = await createResources(server);
  return { server, ...resources, ...accessTo({ server, ...resources }) };
}

/** A server that answers as `respond` says, for what the emulator never does. */
export async function scriptedAws(respond) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, "http://127.0.0.1");
    const body = Buffer.concat(await request.toArray()).toString();
    const seen = {
      method: request.method,
      path: url.pathname,
      query: url.searchParams,
      headers: request.headers,
      body,
    };
    requests.push(seen);
    respond(seen, response, requests.length);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { requests, clientConfig: { endpoint, maxAttempts: 1 } };
}

export function s3Error(response, status: number, code: string) {
  response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${code}</Message></Error>`);
}
