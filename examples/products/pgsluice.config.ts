import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    products: {
      table: "products",
      columns: ["name", "price"],
      transform: ({ name, price }) => ({ name, price: price === null ? null : Number(price) * 2 }),
    },
  },
});
