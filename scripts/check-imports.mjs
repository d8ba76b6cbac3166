// Checks the layering of docs/architecture.md: imports point down, no family imports from another,
// and only src/ uses Node's modules.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

const LAYERS = ["src", "models", "diagnostics", "samplers", "priors", "distributions", "tables", "core"];

/** The folder of a family, or undefined for the code in models/ that families share. */
function familyOf(path) {
  const [layer, folder, ...rest] = path.split("/");
  return layer === "models" && rest.length > 0 && folder !== "shared" ? folder : undefined;
}

function violation(file, specifier) {
  const layer = file.split("/")[0];
  if (specifier.startsWith("node:")) return layer === "src" ? undefined : "only src/ may use Node's modules";
  if (!specifier.startsWith(".")) return undefined;
  const target = posix.join(posix.dirname(file), specifier);
  if (target === "package.json") return undefined;
  if (LAYERS.indexOf(target.split("/")[0]) < LAYERS.indexOf(layer)) return "imports must point down";
  const outsider = layer === "models" && !file.startsWith("models/registry");
  if (outsider && familyOf(target) && familyOf(target) !== familyOf(file)) {
    return "only the registry may import a family";
  }
}

for (const layer of LAYERS) {
  for (const name of readdirSync(layer, { recursive: true }).filter((name) => name.endsWith(".ts"))) {
    const file = `${layer}/${name.replaceAll("\\", "/")}`;
    for (const [, specifier] of readFileSync(file, "utf8").matchAll(/(?:from |import ?\(?)"([^"]+)"/g)) {
      const reason = violation(file, specifier);
      if (!reason) continue;
      console.error(`${file} imports ${specifier}: ${reason}.`);
      process.exitCode = 1;
    }
  }
}
