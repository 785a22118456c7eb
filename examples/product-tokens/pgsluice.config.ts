import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    "product-tokens": {
      table: "tokens",
      hash: { column: "content_hash", of: ["region", "attributes"] },
      mode: "insert",
    },
  },
});
