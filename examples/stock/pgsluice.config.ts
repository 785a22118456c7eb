import { defineConfig } from "pgsluice";

export default defineConfig({
  datasets: {
    stock: {
      table: "stock",
      merge: { quantity: "add", shelf: "coalesce" },
      // In the cloud, each file moves to archive/ once it is loaded.
      archive: true,
    },
  },
});
