// Compiles a user's program against the built package. It holds a real result, prediction and simulated row of every
// family, written out as literals, so a key that the types lack, or promise in vain, is an error.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { FAMILIES } from "../../models/registry.ts";
import { readJson, readRows } from "../support/data.ts";
import { EXAMPLES, exampleOf, shortened } from "../support/examples.ts";
import { builtLibrary, scratch } from "../support/run.ts";

/** A value as source code, with only the ends of its lists. */
const literal = (value) =>
  JSON.stringify(value, (_, part) =>
    Array.isArray(part) && part.length > 2 ? [part[0], part.at(-1)] : part,
  );

/** The types give a hidden Markov model empty lists for the two keys that it lacks. */
const asTyped = (found) => (found.visits ? { ...found, cluster: [], probabilities: [] } : found);

async function programFor(type: string) {
  const { fit, predict, simulate } = await builtLibrary();
  const example = EXAMPLES.map(exampleOf).find(({ spec }) => spec.model.type === type);
  expect(example, `an example of ${type}`).toBeDefined();
  const data = example.path.endsWith(".json") ? readJson(example.path) : readRows(example.path);
  const { model } = example.spec;
  const result = await fit(shortened({ model, seed: 1 }), data, { threads: 1 });
  const prediction = await predict(result, data, { draws: 5 });
  const [row] = await simulate(result);
  const name = JSON.stringify(type);
  // A custom model names its own estimates.
  const misspelt = type === "custom" ? "" : "// @ts-expect-error\nresult.estimates.meens;";
  return `
    import { fit, predict, type Prediction, type Result, simulate } from "latentmix";
    import { save } from "latentmix/node";

    export const result = await fit({ model: ${literal(model)} }, []);
    export const prediction = await predict(result, []);
    const rows = await simulate(result);
    export const named: [Result<${name}>, Prediction<${name}>] = [result, prediction];
    export const general: [Result, Prediction] = [result, prediction];
    await save(result, "run");

    export const realResult: typeof result = ${literal(asTyped(result))};
    export const realPrediction: typeof prediction = ${literal(asTyped(prediction))};
    const realRows: typeof rows = [${literal(row)}];
    ${misspelt}
    // @ts-expect-error
    result.outlyers;
    // @ts-expect-error
    prediction.outlyers;`;
}

/** The compiler's complaints about `files`, in a project that has the package installed. */
function complaintsAbout(files: Record<string, string>) {
  // Before a test run only the code is built, which removes older types.
  if (!existsSync("dist/index.d.ts"))
    execFileSync(process.execPath, ["--import", "tsx", "scripts/build-package.ts"]);
  const folder = scratch(files);
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/latentmix"), "junction");
  const program = ts.createProgram(
    Object.keys(files).map((name) => join(folder, name)),
    {
      strict: true,
      declaration: true,
      skipLibCheck: true,
      preserveSymlinks: true,
      module: ts.ModuleKind.Node16,
      target: ts.ScriptTarget.ES2022,
      types: [],
    },
  );
  return ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const line = file && file.getLineAndCharacterOfPosition(start).line + 1;
    return `${file?.fileName}:${line} ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
  });
}

test("a user's program compiles against the built package, for every family", async () => {
  const files = { "program.mts": readFileSync("test/fixtures/typed-program.mts", "utf8") };
  for (const type of Object.keys(FAMILIES)) files[`${type}.mts`] = await programFor(type);
  expect(complaintsAbout(files)).toEqual([]);
});
