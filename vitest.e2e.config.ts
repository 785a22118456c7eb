import { defineConfig } from "vitest/config";
import base from "./vitest.config.js";

// These tests need Python, and install what they need of it into .cache/.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/e2e/**/*.test.ts"],
    exclude: [],
    fileParallelism: false,
    testTimeout: 300_000,
    hookTimeout: 900_000,
  },
});
