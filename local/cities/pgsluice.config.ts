import { defineConfig } from "pgsluice";
import { CITY_COLUMNS } from "./cities.js";

export default defineConfig({
  datasets: {
    // The file has no header. Small chunks give each consumer several.
    cities: { table: "cities", columns: CITY_COLUMNS, chunkSize: "2MiB" },
  },
});
