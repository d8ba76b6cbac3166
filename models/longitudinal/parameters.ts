import { range } from "../../core/arrays.ts";
import type { ParameterName } from "../../distributions/outcome/parameter.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Fitted } from "../family.ts";
import {
  covarianceStems,
  drawReader,
  quantitiesOf,
  readCovariance,
  type Stem,
} from "../shared/mixture/layout.ts";
import { allOutcomes, type Encoding, hasCuts, hasThresholds, type OutcomeEncoding } from "./encoding.ts";
import type { Options } from "./options.ts";
import { parameterVaries } from "./options.ts";
import { coefficientNames, effectNames, shapeOf } from "./shape.ts";

/** Each list has one entry per cluster; a shared parameter is repeated. */
export interface OutcomeEstimates extends Readonly<Partial<Record<ParameterName, readonly number[]>>> {
  readonly beta: Readonly<Record<string, readonly number[]>>;
  /** Ordinal logit: P(Y > k) = logistic(η − cuts[k]). */
  readonly cuts?: readonly (readonly number[])[];
  /** Ordinal probit: γ₁, γ₂, …, after γ₀ = 0. Shared by the clusters. */
  readonly thresholds?: readonly number[];
}

export interface Estimates {
  readonly weights: readonly number[];
  readonly outcomes: Readonly<Record<string, OutcomeEstimates>>;
  /** Names of the rows and columns of `randomCovariance`. */
  readonly randomEffects: readonly string[];
  readonly randomCovariance: readonly (readonly (readonly number[])[])[];
  /** Coefficients of the clusters' log odds, summing to 0 over the clusters. */
  readonly membership?: Readonly<Record<string, readonly number[]>>;
}

export type Panel = Fitted<Options, Encoding>;

function cutStems(outcome: OutcomeEncoding): string[] {
  return range(outcome.levels.length - 1).map((k) => `cut${k}.${outcome.name}`);
}

function thresholdStems(outcome: OutcomeEncoding): string[] {
  return range(shapeOf(outcome).thresholds).map((k) => `gamma${k + 1}.${outcome.name}`);
}

/** The coefficients that are reported as such: all but the intercept that an ordinal logit's cut points hold. */
export function reportedCoefficients(outcome: OutcomeEncoding): { term: string; position: number }[] {
  const hidden = hasCuts(outcome) ? shapeOf(outcome).intercept : -1;
  return coefficientNames(outcome).flatMap((term, position) =>
    position === hidden ? [] : [{ term, position }],
  );
}

function outcomeStems(outcome: OutcomeEncoding, options: Options): Stem[] {
  const shape = shapeOf(outcome);
  const bounds = hasCuts(outcome) ? cutStems(outcome) : thresholdStems(outcome);
  return [
    ...lawOf(outcome).parameters.map((parameter) => ({
      name: `${parameter.name}.${outcome.name}`,
      varies: parameterVaries(options, parameter),
    })),
    ...bounds.map((name) => ({ name, varies: shape.thresholdsVary })),
    ...reportedCoefficients(outcome).map(({ term, position }) => ({
      name: `beta.${outcome.name}.${term}`,
      varies: position < shape.perCluster,
    })),
  ];
}

/** The scalar parameters, in the order in which the sampler records them. */
export function stemsOf({ options, encoding, clusters }: Panel): Stem[] {
  const membership = encoding.membership?.columns.map(({ name }) => `membership.${name}`) ?? [];
  return [
    ...allOutcomes(encoding).flatMap((outcome) => outcomeStems(outcome, options)),
    ...covarianceStems("re_", effectNames(encoding), options.vary.includes("randomCovariance")),
    ...(clusters > 1 ? ["weight", ...membership].map((name) => ({ name, varies: true })) : []),
  ];
}

/** The weights sum to 1. Membership coefficients sum to 0 over the clusters, and the weights follow from them. */
export function freeParameters(panel: Panel): number {
  const { clusters, encoding } = panel;
  const recorded = quantitiesOf(stemsOf(panel), clusters).length;
  if (clusters === 1) return recorded;
  return recorded - (encoding.membership ? clusters + encoding.membership.columns.length : 1);
}

export function estimatesOfDraw(panel: Panel, draw: Float64Array): Estimates {
  const { encoding, clusters } = panel;
  const read = drawReader(stemsOf(panel), clusters, draw);
  const outcomeEstimates = (outcome: OutcomeEncoding): OutcomeEstimates => {
    const terms = reportedCoefficients(outcome).map(({ term }) => [
      term,
      read(`beta.${outcome.name}.${term}`),
    ]);
    const beta = Object.fromEntries(terms);
    if (hasCuts(outcome))
      return { beta, cuts: range(clusters).map((k) => cutStems(outcome).map((stem) => read(stem)[k])) };
    if (hasThresholds(outcome))
      return { beta, thresholds: thresholdStems(outcome).map((stem) => read(stem)[0]) };
    const further = lawOf(outcome).parameters.map(({ name }) => [name, read(`${name}.${outcome.name}`)]);
    return { beta, ...Object.fromEntries(further) };
  };
  const randomEffects = effectNames(encoding);
  const membership = encoding.membership?.columns.map(({ name }) => [
    name,
    clusters > 1 ? read(`membership.${name}`) : [0],
  ]);
  return {
    weights: clusters > 1 ? read("weight") : [1],
    outcomes: Object.fromEntries(
      allOutcomes(encoding).map((outcome) => [outcome.name, outcomeEstimates(outcome)]),
    ),
    randomEffects,
    randomCovariance: range(clusters).map((k) => readCovariance(read, "re_", randomEffects, k)),
    ...(membership && { membership: Object.fromEntries(membership) }),
  };
}

/** Cluster k's parameters for one outcome, as the vector that `OutcomeShape` describes. */
export function parameterVector(outcome: OutcomeEncoding, estimates: Estimates, k: number): Float64Array {
  const { thresholds: free, coefficients, intercept } = shapeOf(outcome);
  const { beta, cuts, thresholds } = estimates.outcomes[outcome.name];
  const vector = new Float64Array(free + coefficients);
  vector.set(cuts?.[k].slice(1).map((cut) => cut - cuts[k][0]) ?? thresholds ?? []);
  if (cuts) vector[free + intercept] = -cuts[k][0];
  for (const { term, position } of reportedCoefficients(outcome)) vector[free + position] = beta[term][k];
  return vector;
}

/** Cluster k's further parameters for one outcome, as its law holds them. */
export function furtherValues(outcome: OutcomeEncoding, estimates: Estimates, k: number): number[] {
  return lawOf(outcome).parameters.map(({ name, isScale }) => {
    const value = estimates.outcomes[outcome.name][name]?.[k] ?? Number.NaN;
    return isScale ? value ** -2 : value;
  });
}
