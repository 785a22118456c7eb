import { defineConfig } from "pgsluice";

const audit = `
  INSERT INTO audit SELECT id, status, inserted, error_message FROM pgsluice.current_load
  ON CONFLICT (load_id) DO UPDATE SET (status, inserted, error) = (excluded.status, excluded.inserted, excluded.error)`;

export default defineConfig({
  datasets: {
    totals: { table: "sales", after: `REFRESH MATERIALIZED VIEW region_totals; ${audit}`, onFailure: audit },
  },
});
