// What a configuration file gets from "pgsluice" inside a function. The package's own entry point would bring the
// worker pool and the embedded database along with `load`.
export { defineConfig } from "../core/config/config.js";
export { PgSluiceError } from "../core/errors.js";
