import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    "lookup-codes": { table: "codes", mode: "sync", validColumn: "valid" },
  },
});
