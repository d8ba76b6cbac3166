import { mean, quantile, variance } from "../core/arrays.ts";
import { basicEss, basicRhat, splitChains } from "./chains.ts";
import { type Draws, drawsOf } from "./draws.ts";
import { ranked } from "./ranks.ts";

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

function indicators(values: Float64Array, cut: number, out: Float64Array): Float64Array {
  for (let i = 0; i < values.length; i++) out[i] = +(values[i] <= cut);
  return out;
}

/** Summarizes one quantity, given chain after chain. */
export function summarizeQuantity(values: Float64Array, chains: number): Marginal & Convergence {
  const split = splitChains(values, chains);
  const halves = 2 * chains;
  // Chains of odd length lose a draw each in the split.
  const whole = split === values ? undefined : ranked(values).sorted.slice();
  const ranks = ranked(split);
  const sorted = whole ?? ranks.sorted;
  const marginal = marginalOf(values, sorted);

  const derived = new Float64Array(split.length);
  const spread = basicRhat(ranks.foldedScores(marginal.median, derived), halves);
  const location = basicRhat(ranks.scores(derived), halves);
  const essBulk = basicEss(derived, halves);
  const tailEss = (probability: number): number =>
    basicEss(indicators(split, quantile(sorted, probability), derived), halves);
  return {
    ...marginal,
    rhat: finite(Number.isNaN(spread) ? location : Math.max(location, spread)),
    essBulk: finite(essBulk),
    essTail: finite(Math.min(tailEss(0.05), tailEss(0.95))),
    mcseMean: finite(marginal.sd / Math.sqrt(basicEss(split, halves))),
  };
}

export function summarize(draws: Draws): Summary {
  return Object.fromEntries(
    draws.names.map((name, j) => [name, summarizeQuantity(drawsOf(draws, j), draws.chains)]),
  );
}
