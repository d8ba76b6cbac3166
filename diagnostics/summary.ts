import { mean, quantile, variance } from "../core/arrays.ts";
import { basicEss, basicRhat, splitChains } from "./chains.ts";
import { type Draws, drawsOf } from "./draws.ts";
import { foldedOrder, normalScores, sortingOrder } from "./ranks.ts";

/** The posterior of one quantity. */
export interface Marginal {
  readonly mean: number;
  readonly sd: number;
  readonly q025: number;
  readonly median: number;
  readonly q975: number;
}

/** How far the draws of one quantity can be trusted. null where there is no finite value, as for a constant. */
export interface Convergence {
  /** Rank-normalized split R-hat: the larger of the values for location and for spread. */
  readonly rhat: number | null;
  readonly essBulk: number | null;
  readonly essTail: number | null;
  /** Monte Carlo standard error of `mean`. */
  readonly mcseMean: number | null;
}

export type Summary = Readonly<Record<string, Marginal & Partial<Convergence>>>;

export const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);

function sortedBy(values: Float64Array, order: Uint32Array): Float64Array {
  const sorted = new Float64Array(values.length);
  for (let i = 0; i < order.length; i++) sorted[i] = values[order[i]];
  return sorted;
}

export function marginalOf(values: Float64Array, sorted: Float64Array = values.toSorted()): Marginal {
  const center = mean(values);
  return {
    mean: center,
    sd: values.length > 1 ? Math.sqrt(variance(values, center)) : 0,
    q025: quantile(sorted, 0.025),
    median: quantile(sorted, 0.5),
    q975: quantile(sorted, 0.975),
  };
}

/** Summarizes one quantity, given chain after chain. */
export function summarizeQuantity(values: Float64Array, chains: number): Marginal & Convergence {
  const split = splitChains(values, chains);
  const halves = 2 * chains;
  const order = sortingOrder(split);
  const sorted = sortedBy(values, split === values ? order : sortingOrder(values));
  const marginal = marginalOf(values, sorted);

  const scores = normalScores(split, order);
  const derived = new Float64Array(split.length);
  for (let i = 0; i < split.length; i++) derived[i] = Math.abs(split[i] - marginal.median);
  const location = basicRhat(scores, halves);
  const spread = basicRhat(normalScores(derived, foldedOrder(split, order, marginal.median)), halves);
  const tailEss = (probability: number): number => {
    const cut = quantile(sorted, probability);
    for (let i = 0; i < split.length; i++) derived[i] = Number(split[i] <= cut);
    return basicEss(derived, halves);
  };
  return {
    ...marginal,
    rhat: finite(Number.isNaN(spread) ? location : Math.max(location, spread)),
    essBulk: finite(basicEss(scores, halves)),
    essTail: finite(Math.min(tailEss(0.05), tailEss(0.95))),
    mcseMean: finite(marginal.sd / Math.sqrt(basicEss(split, halves))),
  };
}

export function summarize(draws: Draws): Summary {
  return Object.fromEntries(
    draws.names.map((name, j) => [name, summarizeQuantity(drawsOf(draws, j), draws.chains)]),
  );
}
