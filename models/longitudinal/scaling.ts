import type { OutcomeLaw } from "../../distributions/outcome/law.ts";
import { namedColumns, requireDistinctTerms } from "../shared/reading/collinearity.ts";
import {
  interceptOf,
  type Rescaling,
  rescalingOf,
  type Standardized,
  standardize,
} from "../shared/reading/standardize.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import type { Observations } from "./observations.ts";
import { shapeOf } from "./shape.ts";

/** The way back from one outcome's standardized columns. */
export interface Scaling {
  /** The spread by which the response was divided, where its law allows that; else 1. */
  readonly response: number;
  /** For a Weibull event: the log of the unit in which its times are counted, if the intercept is the log hazard at that time. */
  readonly logTimeUnit?: number;
  readonly fixed: Rescaling;
  readonly random: Rescaling;
}

export function requireIdentified(outcome: OutcomeEncoding, observations: Observations): void {
  const parts = [
    namedColumns(outcome.perCluster, observations.perCluster),
    namedColumns(outcome.common, observations.common),
  ];
  if (interceptOf(outcome.common) === 0) parts.reverse();
  requireDistinctTerms(parts.flat(), shapeOf(outcome).intercept >= 0);
  requireDistinctTerms(namedColumns(outcome.random, observations.random), interceptOf(outcome.random) === 0);
}

/**
 * Standardizes the columns and the response without changing the likelihood: a column is centered only
 * where an intercept can make up for it. Priors stated on this scale follow the units of the data.
 */
export function autoscaled(
  outcome: OutcomeEncoding,
  raw: Observations,
  law: OutcomeLaw,
): [Observations, Scaling] {
  const { predictors, intercept, perCluster: commonStart } = shapeOf(outcome);
  const response = law.spread?.(raw.y.map((y, i) => y - raw.offset[i])) ?? 1;
  const center = intercept >= 0 ? law.center(raw, raw.offset) : 0;
  const interceptVaries = interceptOf(outcome.perCluster) === 0;
  const perCluster = standardize(raw.perCluster, outcome.perCluster, interceptVaries);
  const common = standardize(raw.common, outcome.common, intercept >= 0);
  const random = standardize(raw.random, outcome.random, interceptOf(outcome.random) === 0);

  const interceptAt = (level: number): number =>
    interceptVaries ? level * perCluster.length : commonStart + level * common.length;
  const repeated = (columns: Standardized[], levels: number): [Standardized, number][] =>
    Array.from({ length: levels }, (_, level) =>
      columns.map((column): [Standardized, number] => [column, level]),
    ).flat();
  const rescaling = (columns: [Standardized, number][], absorber: (level: number) => number): Rescaling =>
    rescalingOf(
      columns.map(([column]) => column),
      columns.map(([, level]) => absorber(level)),
      response,
    );
  const fixed = rescaling(
    [...repeated(perCluster, predictors), ...repeated(common, predictors)],
    interceptAt,
  );
  for (let level = 0; level < predictors && intercept >= 0; level++) fixed.shift[interceptAt(level)] = center;

  const rescaled = (column: Float64Array): Float64Array =>
    law.spread ? column.map((y, i) => (y - raw.offset[i] - center) / response) : column;
  const scaled: Observations = {
    ...raw,
    y: rescaled(raw.y),
    columns: raw.columns.map((column, j) => (law.columns[j].inResponseUnits ? rescaled(column) : column)),
    offset: raw.offset.map((offset) => (law.spread ? 0 : offset + center)),
    perCluster: perCluster.map(({ column }) => column),
    common: common.map(({ column }) => column),
    random: random.map(({ column }) => column),
  };
  const effects = repeated(random, outcome.randomPerLevel ? predictors : 1);
  return [scaled, { response, fixed, random: rescaling(effects, (level) => level * random.length) }];
}

/** By how much an event's intercept on the engines' scale exceeds the user's, at this shape. */
export function interceptExcess({ logTimeUnit }: Scaling, shape: number): number {
  return logTimeUnit === undefined ? 0 : logTimeUnit * shape + Math.log(shape);
}
