import { defineConfig } from "vitest/config";
import base from "./vitest.config.js";

// These tests need more than Node: Python, whose packages they install into .cache/, and what .ci/run gets from Debian.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/e2e/**/*.test.ts", "test/setups/debian/**/*.test.ts"],
    exclude: [],
    fileParallelism: false,
    testTimeout: 300_000,
    hookTimeout: 900_000,
  },
});
