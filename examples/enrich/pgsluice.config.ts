import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    enrich: {
      table: "tickets",
      transform: {
        async batch(records, { query }) {
          const customers = await query<{ id: number; email: string | null }>(
            "SELECT id, email FROM customers WHERE email = ANY ($1)",
            [records.map(({ email }) => email)],
          );
          const ids = new Map(customers.map(({ email, id }) => [email, id]));
          return records.map(({ email, ...ticket }) =>
            ids.has(email) ? { ...ticket, customer_id: ids.get(email) } : new Error("No customer has this e-mail."),
          );
        },
      },
    },
  },
});
