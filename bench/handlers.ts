import { createReadStream } from "node:fs";
import { ReceiveMessageCommand } from "@aws-sdk/client-sqs";
import { Upload } from "@aws-sdk/lib-storage";
import { startPipeline } from "../local/emulator/pipeline.js";
import { BUCKET } from "../local/emulator/resources.js";
import { CONFIG_FILE, type Loader } from "./loaders.js";
import { peakBytesOf } from "./processes.js";

const CONSUMERS = 3;

/** The deployed bundles, from the end of the upload to the notice, cold starts included. Memory is one consumer's. */
export const handlers: Loader = {
  name: "pgsluice's functions",
  async run({ url, table, files }, timed) {
    const pipeline = await startPipeline({ configFile: CONFIG_FILE, databaseUrl: url, consumers: CONSUMERS, log() {} });
    try {
      const params = { Bucket: BUCKET, Key: `incoming/${table}/file.csv`, Body: createReadStream(files[0]) };
      await new Upload({ client: pipeline.s3, params }).done();
      await timed(async () => {
        const receive = new ReceiveMessageCommand({ QueueUrl: pipeline.queues.notices, WaitTimeSeconds: 20 });
        while (!(await pipeline.sqs.send(receive)).Messages?.length);
        return Math.max(...pipeline.consumers.map(({ pid }) => peakBytesOf(pid)));
      });
    } finally {
      await pipeline.stop();
    }
  },
};
