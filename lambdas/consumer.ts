import type { Config } from "../core/config/config.js";
import { openDeployment } from "./runtime/deployment.js";
import { type QueueHandler, queueHandler } from "./runtime/queue-handler.js";

/** Loads chunks, and finishes the loads that they complete. */
export function createHandler(config: Config): QueueHandler {
  return queueHandler(openDeployment(config), "chunks");
}
