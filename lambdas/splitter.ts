import type { Config } from "../core/config/config.js";
import { openDeployment } from "./runtime/deployment.js";
import { type QueueHandler, queueHandler } from "./runtime/queue-handler.js";

/** Registers the uploads that S3 announces, and cuts them into chunks. */
export function createHandler(config: Config): QueueHandler {
  return queueHandler(openDeployment(config), "uploads");
}
