// The part of Lambda's Node runtime that the functions use: a request a line on standard input, a reply a line on a pipe.
const { createWriteStream } = require("node:fs");
const { resolve } = require("node:path");
const { createInterface } = require("node:readline");

const replies = createWriteStream("", { fd: Number(process.argv[2]) });
const { env } = process;

async function invoke(request) {
  const [file, name] = env._HANDLER.split(".");
  const handler = require(resolve(`${file}.cjs`))[name];
  return handler(JSON.parse(request.payload || "{}"), {
    awsRequestId: request["invoke-id"],
    invokedFunctionArn: request["invoked-function-arn"],
    functionName: env.AWS_LAMBDA_FUNCTION_NAME,
    functionVersion: env.AWS_LAMBDA_FUNCTION_VERSION,
    memoryLimitInMB: env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE,
    logGroupName: env.AWS_LAMBDA_LOG_GROUP_NAME,
    logStreamName: env.AWS_LAMBDA_LOG_STREAM_NAME,
    getRemainingTimeInMillis: () => Math.max(0, Math.floor(request.deadline - Date.now())),
  });
}

createInterface({ input: process.stdin })
  .on("line", async (line) => {
    let reply;
    try {
      reply = { failed: false, body: JSON.stringify((await invoke(JSON.parse(line))) ?? null) };
    } catch (error) {
      console.error(error);
      reply = { failed: true, body: JSON.stringify({ errorType: error?.name, errorMessage: error?.message }) };
    }
    replies.write(`${JSON.stringify(reply)}\n`);
  })
  .on("close", () => process.exit());
