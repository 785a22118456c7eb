import { defineConfig } from "pgsluice";
import { z } from "zod";

const employee = z.looseObject({ email: z.email(), salary: z.coerce.number().positive() });

export default defineConfig({
  datasets: {
    employees: { table: "employees", transform: employee, maxRejects: 50 },
  },
});
