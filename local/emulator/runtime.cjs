// Runs one function's bundle, an invocation at a time, for the process that forked it.
const { handler } = require(process.argv[2]);

process.on("message", async ({ event, context, timeoutMs }) => {
  const deadlineMs = Date.now() + timeoutMs;
  try {
    const answer = await handler(event, { ...context, getRemainingTimeInMillis: () => deadlineMs - Date.now() });
    process.send({ answer });
  } catch (error) {
    process.send({ error: String(error) });
  }
});
process.on("disconnect", () => process.exit());
// Ctrl-C reaches the whole process group, and the parent ends its functions in order.
process.on("SIGINT", () => {});
