// Checks the layering of docs/reference/architecture.md in the working folder: imports point down,
// no family imports from another, only src/ uses Node's modules, and no file comes back to itself
// through the imports that run.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript";

const LAYERS = ["src", "models", "diagnostics", "samplers", "priors", "distributions", "tables", "core"];

/** The folder of a family, or undefined for the code in models/ that families share. */
function familyOf(path) {
  const [layer, folder, ...rest] = path.split("/");
  return layer === "models" && rest.length > 0 && folder !== "shared" ? folder : undefined;
}

function violation(file, { specifier, target }) {
  const layer = file.split("/")[0];
  if (specifier.startsWith("node:")) return layer === "src" ? undefined : "only src/ may use Node's modules";
  if (!target || target === "package.json") return undefined;
  if (LAYERS.indexOf(target.split("/")[0]) < LAYERS.indexOf(layer)) return "imports must point down";
  const outsider = layer === "models" && !file.startsWith("models/registry");
  if (outsider && familyOf(target) && familyOf(target) !== familyOf(file)) {
    return "only the registry may import a family";
  }
}

/** What a file imports or re-exports. `import { type A }` runs: the compiler leaves `import {}` of it. */
function importsOf(file) {
  const found = [];
  const add = (literal, runs) => {
    if (!literal || !ts.isStringLiteralLike(literal)) return;
    const specifier = literal.text;
    const target = specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined;
    found.push({ specifier, target, runs });
  };
  const visit = (node) => {
    if (ts.isImportDeclaration(node)) add(node.moduleSpecifier, !node.importClause?.isTypeOnly);
    else if (ts.isExportDeclaration(node)) add(node.moduleSpecifier, !node.isTypeOnly);
    else if (ts.isImportTypeNode(node)) add(node.argument.literal, false);
    else if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
      add(node.arguments[0], true);
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(file, readFileSync(file, "utf8"), ts.ScriptTarget.Latest));
  return found;
}

/** A cycle for each import that leads back into the path of a depth-first search. */
function cyclesOf(imports) {
  const cycles = [];
  const finished = new Set();
  const visit = (file, path) => {
    if (finished.has(file) || !imports.has(file)) return;
    if (path.includes(file)) {
      cycles.push([...path.slice(path.indexOf(file)), file]);
      return;
    }
    for (const { target, runs } of imports.get(file)) if (runs) visit(target, [...path, file]);
    finished.add(file);
  };
  for (const file of imports.keys()) visit(file, []);
  return cycles;
}

const files = LAYERS.filter((layer) => existsSync(layer))
  .flatMap((layer) =>
    readdirSync(layer, { recursive: true }).map((name) => `${layer}/${name.replaceAll("\\", "/")}`),
  )
  .filter((file) => file.endsWith(".ts"))
  .sort();
const imports = new Map(files.map((file) => [file, importsOf(file)]));
const faults = [
  ...files.flatMap((file) =>
    imports.get(file).flatMap((one) => {
      const reason = violation(file, one);
      return reason ? [`${file} imports ${one.specifier}: ${reason}.`] : [];
    }),
  ),
  ...cyclesOf(imports).map((cycle) => `These imports make a cycle at run time: ${cycle.join(" → ")}.`),
];
for (const fault of faults) console.error(fault);
if (faults.length > 0) process.exitCode = 1;
