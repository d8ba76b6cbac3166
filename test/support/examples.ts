import { existsSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { METHODS } from "../../src/spec/method.ts";
import { resolveSpec } from "../../src/spec/spec.ts";
import { readJson, readRows } from "./data.ts";
import { unchecked } from "./run.ts";

/** The names that `latentmix example` lists. */
export const EXAMPLES = readdirSync("examples").filter((name) => existsSync(`examples/${name}/spec.json`));

/** An example's spec as `fit` takes it in code, and the path of its data. */
export function exampleOf(name: string) {
  const { data, ...spec } = readJson(`examples/${name}/spec.json`);
  const { module, neighbors } = spec.model;
  const beside = (path) => resolve("examples", name, path);
  if (module) spec.model.module = beside(module);
  if (neighbors) spec.model.neighbors = readRows(beside(neighbors)).map(Object.values);
  return { spec, path: beside(data) };
}

const SHORT = { chains: 2, warmup: 40, draws: 40, thin: 1, starts: 2, maxIterations: 15, iterations: 50 };

/** A spec with little to do. It goes through every stage of a fit but the checks, and does not converge. */
export function shortened(spec) {
  const { shape } = METHODS[resolveSpec(spec).method.type];
  const limits = Object.entries(SHORT).filter(([key]) => key in shape);
  return unchecked({ ...spec, method: { ...spec.method, ...Object.fromEntries(limits) } });
}
