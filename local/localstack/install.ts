import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { packagePath } from "../../core/config/read-config.js";
import { runProgram } from "./run-program.js";

/** Installs in seconds what takes pip minutes. */
const UV = "uv==0.13.15";
/** Lambda's runtime. The `node` package picks the binary for this machine. */
const NODE = "node@24.21.0";
/** LocalStack needs 3.12, and its dependencies conflict on 3.14. */
const PYTHONS = ["3.13", "3.12"];

/** Installs a locked requirements file into `.cache/NAME`, and gives the folder of its programs. */
export async function installPythonPackages(name: string, requirements: string, signal?: AbortSignal): Promise<string> {
  const folder = await installOnce(name, readFileSync(requirements, "utf8"), "bin/python", async (venv) => {
    const python = join(venv, "bin/python");
    await runProgram(await findPython(), ["-m", "venv", venv], { signal });
    await runProgram(python, ["-m", "pip", "install", "--quiet", UV], { signal });
    const options = ["--quiet", "--no-deps", "--python", python];
    await runProgram(join(venv, "bin/uv"), ["pip", "install", ...options, "-r", requirements], { signal });
  });
  return join(folder, "bin");
}

/** Gives the path of the Node that Lambda runs. */
export async function installNode(signal?: AbortSignal): Promise<string> {
  const binary = "node_modules/node/bin/node";
  const folder = await installOnce("node", NODE, binary, async (prefix) => {
    await runProgram("npm", ["install", "--prefix", prefix, "--no-audit", "--no-fund", NODE], { signal });
  });
  return join(folder, binary);
}

/** The stamp is written last, so an install that was interrupted, or whose versions have changed, starts afresh. */
async function installOnce(
  name: string,
  versions: string,
  program: string,
  install: (folder: string) => Promise<void>,
): Promise<string> {
  const folder = packagePath(`.cache/${name}`);
  const stamp = join(folder, "installed");
  // A virtual environment holds its own path, and breaks when the project moves.
  const wanted = `${folder}\n${versions}`;
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted && existsSync(join(folder, program))) return folder;
  console.error(`Installing .cache/${name} (once)`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  await install(folder);
  writeFileSync(stamp, wanted);
  return folder;
}

async function findPython(): Promise<string> {
  const pyenv = join(process.env.PYENV_ROOT ?? join(homedir(), ".pyenv"), "versions");
  const candidates = [
    ...PYTHONS.map((version) => `python${version}`),
    "python3",
    ...(existsSync(pyenv) ? readdirSync(pyenv).reverse() : []).map((version) => join(pyenv, version, "bin/python")),
  ];
  // Debian ships Python without ensurepip, and a virtual environment then cannot be made.
  const probe = "import ensurepip, sys; print('%d.%d' % sys.version_info[:2])";
  for (const candidate of candidates) {
    const version = await runProgram(candidate, ["-c", probe]).catch(() => "");
    if (PYTHONS.includes(version.trim())) return candidate;
  }
  throw new Error(
    `LocalStack needs Python ${PYTHONS.join(" or ")} with its venv module, and neither is on the PATH or in pyenv. ` +
      "Install one: `brew install python@3.13`, `apt install python3-venv` (Ubuntu 24.04, Debian 13) or " +
      "`pyenv install 3.13`. `npm run demo` needs no Python.",
  );
}
