import { appendFileSync, existsSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { range } from "../../core/arrays.ts";
import { dot } from "../../core/dense.ts";
import { Random } from "../../core/random.ts";
import { logistic } from "../../core/special.ts";
import { CACHE, type Line, latentmix, peer } from "../harness.ts";

const ROWS = 5_000_000;
const BATCH = 50_000;
const TRUTH = [1, -1, 1, -1, 1];
const NAMES = TRUTH.map((_, j) => `x${j + 1}`);

function file(): string {
  const path = join(CACHE, `logit-${ROWS}.csv`);
  if (existsSync(path)) return path;
  const random = new Random("sketched benchmark");
  const line = (): string => {
    const x = TRUTH.map(() => Math.round((1e4 * random.normal()) / Math.sqrt(5)) / 1e4);
    return `${Number(random.uniform() < logistic(dot(x, TRUTH)))},${x.join()}\n`;
  };
  writeFileSync(`${path}.part`, `y,${NAMES.join()}\n`);
  for (const _ of range(ROWS / BATCH)) appendFileSync(`${path}.part`, range(BATCH).map(line).join(""));
  renameSync(`${path}.part`, path);
  return path;
}

export default async function* sketchedGlm(): AsyncGenerator<Line> {
  const [data, spec] = [file(), join(CACHE, "sketched.json")];
  const model = { type: "sketched-glm", family: "binary", response: "y", predictors: NAMES.join(" + ") };
  writeFileSync(spec, JSON.stringify({ data, model, seed: 1 }));
  const ours = latentmix("fit", spec, "--out", join(CACHE, "sketched"), "--force", "--json");
  const { coefficients, standardErrors } = JSON.parse(ours.stdout).estimates;
  yield { what: "Peak MB, sketched GLM, 5 million rows", ours: ours.megabytes, atMost: 300 };
  const r = peer<{ cpu: number; megabytes: number; coefficients: number[]; errors: number[] }>(
    "r-glm.R",
    data,
  );
  const largest = (term: (error: number, j: number) => number): number =>
    Math.max(...r.errors.map(term).map(Math.abs));
  yield { what: "CPU seconds, whole command", ours: ours.cpu, other: ["read.csv and glm", r.cpu] };
  yield { what: "Peak MB", ours: ours.megabytes, other: ["read.csv and glm", r.megabytes] };
  yield {
    what: "Largest distance from glm, in standard errors",
    ours: largest((error, j) => (coefficients[j] - r.coefficients[j]) / error),
    atMost: 2,
  };
  yield {
    what: "Largest relative error of a standard error",
    ours: largest((error, j) => standardErrors[j] / error - 1),
    atMost: 0.05,
  };
}
