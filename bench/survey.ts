import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { range } from "../core/arrays.ts";
import { Random } from "../core/random.ts";
import type { SimulationSpec } from "../src/index.ts";
import { CACHE, latentmix } from "./harness.ts";

export const HOUSEHOLDS = 27_386;
export const TRUE_CLUSTERS = 6;

const FAMILIES = [
  "normal",
  "normal",
  "binary",
  "binary",
  "ordinal",
  "ordinal",
  "nominal",
  "nominal",
] as const;
const LEVELS = { normal: undefined, binary: [0, 1], ordinal: range(5), nominal: range(3) };

/** Eight outcomes, two of each type, with a level and a trend per cluster: the shape of the thesis' largest analysis. */
export function surveyModel(clusters: number | { max: number }) {
  const outcomes = FAMILIES.map((family, r) => [
    `y${r + 1}`,
    { family, perCluster: "time", levels: LEVELS[family] },
  ]);
  return {
    type: "longitudinal",
    unit: "id",
    time: "time",
    clusters,
    outcomes: Object.fromEntries(outcomes),
  } as const;
}

/** Households with four visits in six clusters of unequal size, whose coefficients are standard normal. */
export function surveySimulation(units: number): SimulationSpec {
  const random = new Random("survey");
  const each = (): number[] => range(TRUE_CLUSTERS).map(() => random.normal());
  const parameters = {
    normal: () => ({
      beta: { intercept: each(), time: each() },
      sigma: each().map((z) => 0.6 * Math.exp(z / 4)),
    }),
    binary: () => ({ beta: { intercept: each(), time: each() } }),
    ordinal: () => ({
      beta: { time: each() },
      cuts: each().map((z) => [-2, -0.7, 0.7, 2].map((cut) => cut + z)),
    }),
    nominal: () => ({
      beta: Object.fromEntries(
        ["level1.intercept", "level1.time", "level2.intercept", "level2.time"].map((term) => [term, each()]),
      ),
    }),
  };
  return {
    model: surveyModel(TRUE_CLUSTERS),
    parameters: {
      weights: [0.3, 0.25, 0.17, 0.13, 0.1, 0.05],
      outcomes: Object.fromEntries(FAMILIES.map((family, r) => [`y${r + 1}`, parameters[family]()])),
      randomCovariance: range(8).map((i) => range(8).map((j) => (i === j ? 0.5 : 0.1))),
    },
    units,
    seed: 1,
  };
}

/** Writes the whole survey, and returns the file's path. */
export function surveyFile(): string {
  const [simulation, data] = ["survey-simulation.json", "survey.csv"].map((name) => join(CACHE, name));
  writeFileSync(simulation, JSON.stringify(surveySimulation(HOUSEHOLDS)));
  latentmix("simulate", simulation, "--out", data);
  return data;
}
