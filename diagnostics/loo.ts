// Out-of-sample fit from each draw's log-likelihood by unit (Vehtari, Gelman and Gabry 2017).
import { mean, sum, variance } from "../core/arrays.ts";
import { dot } from "../core/dense.ts";
import { logSumExp } from "../core/special.ts";
import { basicEss } from "./chains.ts";
import { sortingOrder } from "./ranks.ts";
import { finite } from "./summary.ts";

/** A sum over the units, and its standard error. */
export interface Total {
  readonly estimate: number;
  readonly se: number | null;
}

export interface PredictiveFit {
  /** The expected log predictive density: higher is better. */
  readonly elpd: Total;
  /** The effective number of parameters. */
  readonly effective: Total;
  /** −2 elpd, that is WAIC or LOOIC: lower is better. */
  readonly criterion: Total;
  readonly pointwise: { readonly elpd: readonly number[]; readonly effective: readonly number[] };
}

export interface Loo extends PredictiveFit {
  /** By unit. Above 0.7 its term is unreliable; null where the weights have no tail to fit. */
  readonly paretoK: readonly (number | null)[];
}

export const PARETO_LIMIT = 0.7;
const SHORTEST_TAIL = 5;
const EQUAL_WEIGHTS = 0.05;

const logMean = (logs: Float64Array): number => logSumExp(logs) - Math.log(logs.length);

function predictiveFit(logLik: readonly Float64Array[], elpd: readonly number[]): PredictiveFit {
  const total = (terms: readonly number[]): Total => ({
    estimate: sum(terms),
    se: finite(Math.sqrt(terms.length * variance(terms))),
  });
  const effective = logLik.map((draws, i) => logMean(draws) - elpd[i]);
  return {
    elpd: total(elpd),
    effective: total(effective),
    criterion: total(elpd.map((term) => -2 * term)),
    pointwise: { elpd, effective },
  };
}

/** elpdᵢ = log mean exp ℓᵢ − var ℓᵢ. `logLik` has each unit's draws. */
export function waic(logLik: readonly Float64Array[]): PredictiveFit {
  const elpd = logLik.map((draws) => logMean(draws) - variance(draws));
  return predictiveFit(logLik, elpd);
}

/** Zhang and Stephens's (2009) fit of a generalized Pareto to sorted excesses, with k shrunk towards ½. */
function fitPareto(excess: Float64Array): { k: number; scale: number } {
  const n = excess.length;
  const points = 30 + Math.floor(Math.sqrt(n));
  const quartile = excess[Math.floor(n / 4 + 0.5) - 1];
  const shape = (theta: number): number => mean(excess.map((x) => Math.log1p(-theta * x)));
  const grid = new Float64Array(points).map(
    (_, j) => 1 / excess[n - 1] + (1 - Math.sqrt(points / (j + 0.5))) / (3 * quartile),
  );
  const profile = grid.map((theta) => {
    const k = shape(theta);
    return n * (Math.log(-theta / k) - k - 1);
  });
  const total = logSumExp(profile);
  const weights = profile.map((logLik) => Math.exp(logLik - total));
  const theta = dot(grid, weights);
  const k = shape(theta);
  return { k: (n * k + 5) / (n + 10), scale: -k / theta };
}

/** Replaces the `length` largest log weights, all at most 0, by quantiles of the Pareto fitted to them. Returns k. */
function smoothTail(logWeights: Float64Array, length: number): number {
  if (length < SHORTEST_TAIL) return Number.NaN;
  const order = sortingOrder(logWeights);
  const tail = order.subarray(-length);
  const cutoff = Math.exp(logWeights[order[order.length - length - 1]]);
  const { k, scale } = fitPareto(Float64Array.from(tail, (draw) => Math.exp(logWeights[draw]) - cutoff));
  if (!Number.isFinite(k)) {
    // Weights so uneven that most of the tail underflows are as bad as weights can be.
    return cutoff === 0 ? 1 : Number.NaN;
  }
  tail.forEach((draw, rank) => {
    const excess = (scale * Math.expm1(-k * Math.log1p(-(rank + 0.5) / length))) / k;
    logWeights[draw] = Math.min(Math.log(cutoff + excess), 0);
  });
  return k;
}

/**
 * The shape k of the tail of independent draws' importance weights, which says how far an approximation is from its
 * target (Yao, Vehtari, Simpson and Gelman 2018). It is 0 for weights that are all but equal, and 1 if they cannot be computed.
 */
export function paretoK(logWeights: Float64Array): number {
  const most = logWeights.reduce((a, b) => Math.max(a, b));
  if (logWeights.every((weight) => most - weight < EQUAL_WEIGHTS)) return 0;
  const length = Math.ceil(Math.min(logWeights.length / 5, 3 * Math.sqrt(logWeights.length)));
  return (
    finite(
      smoothTail(
        logWeights.map((weight) => weight - most),
        length,
      ),
    ) ?? 1
  );
}

/**
 * Leave-one-out cross-validation by Pareto-smoothed importance sampling, with weights 1/exp ℓᵢ. Given the
 * number of `chains`, the length of the tail allows for autocorrelation; without it, draws count as independent.
 */
export function psisLoo(logLik: readonly Float64Array[], chains?: number): Loo {
  const paretoK: (number | null)[] = [];
  const elpd = logLik.map((draws) => {
    const size = draws.length;
    const least = draws.reduce((a, b) => Math.min(a, b));
    const most = draws.reduce((a, b) => Math.max(a, b));
    const likelihoods = draws.map((value) => Math.exp(value - most));
    const efficiency = (chains && basicEss(likelihoods, chains) / size) || 1;
    const logWeights = draws.map((value) => least - value);
    paretoK.push(
      finite(smoothTail(logWeights, Math.ceil(Math.min(size / 5, 3 * Math.sqrt(size / efficiency))))),
    );
    return logSumExp(logWeights.map((weight, draw) => weight + draws[draw])) - logSumExp(logWeights);
  });
  return { ...predictiveFit(logLik, elpd), paretoK };
}
