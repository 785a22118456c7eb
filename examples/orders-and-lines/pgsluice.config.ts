import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    "orders-and-lines": {
      table: "order_feed",
      // The rows and `after` commit together, so both tables change at once or not at all.
      atomic: true,
      after: `
        INSERT INTO orders SELECT DISTINCT ON (order_id) order_id, customer FROM order_feed ORDER BY order_id, line DESC
          ON CONFLICT (id) DO UPDATE SET customer = excluded.customer;
        INSERT INTO order_lines SELECT order_id, line, sku, quantity FROM order_feed
          ON CONFLICT (order_id, line) DO UPDATE SET sku = excluded.sku, quantity = excluded.quantity;
        DELETE FROM order_feed`,
    },
  },
});
