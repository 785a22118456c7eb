import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    accounts: { table: "accounts", columns: ["number", "holder", "opened", "balance"], widths: [8, 20, 8, 10] },
  },
});
