import { mean } from "../../core/arrays.ts";
import { summarizeQuantity } from "../../diagnostics/summary.ts";

/** The mean and sd of a density on the line, by the midpoint rule. */
export function momentsOf(logDensity: (x: number) => number, from = -60, to = 20) {
  const grid = Array.from({ length: 8000 }, (_, i) => from + ((i + 0.5) * (to - from)) / 8000);
  const top = Math.max(...grid.map(logDensity));
  const masses = grid.map((x) => Math.exp(logDensity(x) - top));
  const expected = (f) => mean(grid.map((x, i) => f(x) * masses[i])) / mean(masses);
  const center = expected((x) => x);
  return { mean: center, sd: Math.sqrt(expected((x) => (x - center) ** 2)) };
}

/** How many Monte Carlo standard errors the mean and the variance of draws are from the exact ones. */
export function errorsOf(values: Float64Array, chains: number, exact: { mean: number; sd: number }) {
  const squares = values.map((x) => (x - exact.mean) ** 2);
  const [first, second] = [values, squares].map((series) => summarizeQuantity(series, chains));
  return {
    mean: (first.mean - exact.mean) / first.mcseMean,
    variance: (second.mean - exact.sd ** 2) / second.mcseMean,
    essTail: first.essTail,
  };
}
