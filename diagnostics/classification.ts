import { range, sum } from "../core/arrays.ts";

/** How cleanly a fit sorts the units, when each goes to its likeliest cluster. */
export interface Classification {
  /** The units in each cluster. */
  readonly sizes: readonly number[];
  /** Row k has the mean probability of every cluster among the units in cluster k; null if it has none. */
  readonly table: readonly (readonly number[] | null)[];
  /** 1 + Σᵢₖ pᵢₖ ln pᵢₖ / (n ln K): 1 if every membership is certain, and 0 if all are guesses. */
  readonly entropy: number;
}

/** `probabilities` has one column of `units` numbers per component, and `order` lists those that are clusters. */
export function classificationOf(
  probabilities: Float64Array,
  units: number,
  order: readonly number[],
  caseWeights?: Float64Array,
): Classification {
  const count = order.length;
  const sizes = order.map(() => 0);
  const sums = order.map(() => new Float64Array(count));
  let information = 0;
  for (let i = 0; i < units; i++) {
    const weight = caseWeights?.[i] ?? 1;
    let best = 0;
    for (let k = 1; k < count; k++)
      if (probabilities[order[k] * units + i] > probabilities[order[best] * units + i]) best = k;
    sizes[best] += weight;
    for (let k = 0; k < count; k++) {
      const p = probabilities[order[k] * units + i];
      sums[best][k] += weight * p;
      if (p > 0) information += weight * p * Math.log(p);
    }
  }
  return {
    sizes,
    table: range(count).map((k) => (sizes[k] > 0 ? Array.from(sums[k], (total) => total / sizes[k]) : null)),
    entropy: count > 1 ? 1 + information / (sum(sizes) * Math.log(count)) : 1,
  };
}

/** What a result keeps under `classification`. The entropy goes with its criteria. */
export function reported(classification?: Classification): Omit<Classification, "entropy"> | undefined {
  if (!classification || classification.sizes.length < 2) return undefined;
  return { sizes: classification.sizes, table: classification.table };
}
