import { expect, onTestFinished } from "vitest";
import { startPipeline } from "../../local/emulator/pipeline.js";
import { accessTo } from "../lambdas/support/aws.js";
import { PATIENTLY } from "../lambdas/support/pipeline.js";
import { testProject } from "../support/command.js";
import { DATASETS } from "./shop.js";

const CONFIG = { "pgsluice.config.ts": `export default ${JSON.stringify({ datasets: DATASETS })};` };

/** A `load` for `loadEveryWay` that runs the built command. */
export function byCommand(url: string, files = {}) {
  const project = testProject({ ...CONFIG, ...files });
  return async (dataset: string, text: string) => {
    project.write("data.csv", text);
    const ran = await project.run("load", "data.csv", "--dataset", dataset, "--db", url, "--concurrency=3", "--json");
    return ran.json()[0] ?? ran;
  };
}

/** The same through the bundled functions. `files` are put where the functions' code would be. */
export async function byFunctions(databaseUrl: string, variables = {}, files = {}) {
  const project = testProject({ ...CONFIG, ...files });
  const pipeline = await startPipeline({
    configFile: project.path("pgsluice.config.ts"),
    databaseUrl,
    consumers: 3,
    variables: { LAMBDA_TASK_ROOT: project.folder, ...variables },
    log() {},
  });
  onTestFinished(() => pipeline.stop());
  const { put, notices } = accessTo(pipeline);
  let uploads = 0;
  async function load(dataset: string, text: string) {
    const { key } = await put(`incoming/${dataset}/${++uploads}.csv`, text);
    const notice = async () => (await notices()).find(({ source }) => source.includes(key));
    await expect.poll(notice, PATIENTLY).toBeDefined();
    return notice();
  }
  return { load, invoke: pipeline.invoke };
}
