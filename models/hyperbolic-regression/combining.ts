import { mean, range, variance } from "../../core/arrays.ts";
import { dot } from "../../core/dense.ts";
import type { MixtureEstimates } from "../shared/mixture/model.ts";
import { type LineParameters, type RegressionData, SHAPE_KEYS } from "./components.ts";

type Estimates = MixtureEstimates<LineParameters>;

/**
 * Replaces the two nearest lines by their weighted average. The distance is (1 − |cos|)/3 + 2‖γ − γ′‖/3, between
 * coefficients in standard units. The thesis prints |cos| for the first term, which would part equal lines.
 */
export function combineNearest(
  { predictors, response, intercept }: RegressionData,
  estimates: Estimates,
): Estimates {
  const { weights, coefficients } = estimates;
  const [centers, spreads] = [predictors.map(mean), predictors.map((column) => variance(column))];
  const [level, spread] = [mean(response), variance(response)];
  const lines = coefficients.map((line) =>
    line.map(
      (value, j) =>
        (intercept && j === 0 ? dot(line, centers) - level : value * Math.sqrt(spreads[j])) /
        Math.sqrt(spread),
    ),
  );
  const distance = ([first, second]: number[]): number => {
    const [a, b] = [lines[first], lines[second]];
    const cosine = dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)) || 0;
    return (1 - Math.abs(cosine) + 2 * Math.hypot(...a.map((value, j) => value - b[j]))) / 3;
  };
  const pairs = range(weights.length).flatMap((second) => range(second).map((first) => [first, second]));
  const [first, second] = pairs.reduce((best, pair) => (distance(pair) < distance(best) ? pair : best));
  const total = weights[first] + weights[second];
  const average = (a: number, b: number): number => (weights[first] * a + weights[second] * b) / total;
  const joined = <Value>(values: readonly Value[], value: Value): Value[] =>
    values.with(first, value).toSpliced(second, 1);
  return {
    ...estimates,
    ...Object.fromEntries(
      SHAPE_KEYS.map((key) => [
        key,
        joined(estimates[key], average(estimates[key][first], estimates[key][second])),
      ]),
    ),
    weights: joined(weights, total),
    coefficients: joined(
      coefficients,
      coefficients[first].map((value, j) => average(value, coefficients[second][j])),
    ),
  };
}
