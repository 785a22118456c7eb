import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    orders: { table: "orders" },
    tokens: { table: "tokens" },
    shouted: { table: "orders", transform: (record) => ({ ...record, status: record.status?.toUpperCase() }) },
  },
});
