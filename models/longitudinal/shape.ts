import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Design } from "../../tables/formula/design.ts";
import { interceptOf } from "../shared/reading/standardize.ts";
import { allOutcomes, type Encoding, hasCuts, isUnordered, type OutcomeEncoding } from "./encoding.ts";

/**
 * The sizes of one outcome's model. A nominal outcome has a predictor for each level but the first, and
 * takes that many rows per observation; every other has one.
 *
 * A cluster's parameters for the outcome are one vector: its free thresholds, the coefficients that differ
 * by cluster, then the common ones. Coefficients run through the terms of one predictor, then the next.
 */
export interface OutcomeShape {
  readonly predictors: number;
  readonly thresholds: number;
  readonly thresholdsVary: boolean;
  /** Coefficients that differ by cluster. */
  readonly perCluster: number;
  /** All coefficients. */
  readonly coefficients: number;
  /** Random effects. */
  readonly effects: number;
  /** Position of the intercept among the coefficients (of the first predictor), or −1. */
  readonly intercept: number;
}

export function shapeOf(outcome: OutcomeEncoding): OutcomeShape {
  const { predictors, thresholds } = lawOf(outcome);
  const perCluster = predictors * outcome.perCluster.columns.length;
  const interceptVaries = interceptOf(outcome.perCluster) === 0;
  return {
    predictors,
    thresholds,
    thresholdsVary: hasCuts(outcome) && interceptVaries,
    perCluster,
    coefficients: perCluster + predictors * outcome.common.columns.length,
    effects: (outcome.randomPerLevel ? predictors : 1) * outcome.random.columns.length,
    intercept: interceptVaries ? 0 : interceptOf(outcome.common) === 0 ? perCluster : -1,
  };
}

function namesPerLevel({ levels }: OutcomeEncoding, { columns }: Design, perLevel: boolean): string[] {
  const names = columns.map(({ name }) => name);
  if (!perLevel) return names;
  const labels = levels.slice(1).map((level) => (Number.isFinite(Number(level)) ? `level${level}` : level));
  return labels.flatMap((label) => names.map((name) => `${label}.${name}`));
}

export function coefficientNames(outcome: OutcomeEncoding): string[] {
  return [outcome.perCluster, outcome.common].flatMap((design) =>
    namesPerLevel(outcome, design, isUnordered(outcome)),
  );
}

/** The random effects of all outcomes, in the order of their covariance matrix. */
export function effectNames(encoding: Encoding): string[] {
  return allOutcomes(encoding).flatMap((outcome) =>
    namesPerLevel(outcome, outcome.random, outcome.randomPerLevel).map((name) => `${outcome.name}.${name}`),
  );
}
