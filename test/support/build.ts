import { execSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

function isStale(output: string, folders: string[]) {
  if (!existsSync(output)) return true;
  const built = statSync(output).mtimeMs;
  return folders.some((folder) =>
    readdirSync(folder, { recursive: true }).some(
      (name) => statSync(join(folder, String(name))).mtimeMs > built,
    ),
  );
}

/** The tests run the sources, and the built command and workers too. Both must be current, unless SKIP_BUILD is set. */
export default function setup() {
  if (process.env.SKIP_BUILD) return;
  if (isStale("core/simd/compiled.ts", ["core/simd/assembly"])) execSync("npm run build:kernels");
  if (
    isStale("dist/cli.js", [
      "src",
      "models",
      "diagnostics",
      "samplers",
      "priors",
      "distributions",
      "tables",
      "core",
    ])
  ) {
    execSync("npx tsup", { env: { ...process.env, LATENTMIX_SKIP_TYPES: "1" } });
  }
}
