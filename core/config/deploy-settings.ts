import * as v from "valibot";

/** What `cdk deploy` builds. */
export interface DeploySettings {
  /** The most consumers, and so database connections, at a time. */
  readonly concurrency?: number;
}

export const deploySettingsSchema = v.strictObject({
  concurrency: v.optional(v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(1000))),
});
