import { quantile, range } from "../../../core/arrays.ts";
import { addOuter, addScaled, setScaled } from "../../../core/dense.ts";
import type { MixtureData } from "./data.ts";
import type { UnitMixture } from "./unit-mixture.ts";

const KEPT = 0.9;
/** Keeps the covariance of a starting group of very few rows invertible. */
const RIDGE = 1e-6;

/**
 * The mean (less the table's medians) and covariance of starting group k, without the tenth of it that is farthest
 * from its median. With heavy tails, plain moments would be those of a few extreme rows.
 */
export function trimmedMoments(
  { columns, caseWeights, scales, guard }: MixtureData,
  mixture: UnitMixture,
  k: number,
): { mean: Float64Array; covariance: Float64Array } {
  const size = columns.length;
  guard.requireRows(mixture.sizes[k]);
  const rows = range(mixture.units).filter(
    (i) => mixture.labels.values[i] === k && (caseWeights?.[i] ?? 1) > 0,
  );
  const distances = new Float64Array(rows.length);
  const medians = Float64Array.from(columns, (column, j) => {
    const values = distances.map((_, r) => column[rows[r]]);
    const median = quantile(values.toSorted(), 0.5);
    for (let r = 0; r < rows.length; r++) distances[r] += ((values[r] - median) / scales.spreads[j]) ** 2;
    return median;
  });
  const farthest = quantile(distances.toSorted(), KEPT);
  const [mean, deviation] = range(2).map(() => new Float64Array(size));
  const covariance = new Float64Array(size * size);
  let total = 0;
  rows.forEach((i, r) => {
    if (distances[r] > farthest) return;
    const weight = caseWeights?.[i] ?? 1;
    for (let j = 0; j < size; j++) deviation[j] = columns[j][i] - medians[j];
    addScaled(mean, weight, deviation);
    addOuter(covariance, weight, deviation, size);
    total += weight;
  });
  setScaled(mean, 1 / total, mean);
  setScaled(covariance, 1 / total, covariance);
  addOuter(covariance, -1, mean, size);
  for (let j = 0; j < size; j++) {
    mean[j] += medians[j] - scales.medians[j];
    covariance[j * size + j] += RIDGE * scales.spreads[j] ** 2;
  }
  return { mean, covariance };
}
