import { chiSquareCdf } from "../../core/chi-square.ts";
import { addScaled, dot, setScaled } from "../../core/dense.ts";

/** A figure with its standard error and 95% interval. */
export interface Estimate {
  readonly estimate: number;
  readonly se: number;
  readonly lower: number;
  readonly upper: number;
}

/** A Wald test that the clusters do not differ. `statistic` is χ² with `df` degrees of freedom. */
export interface WaldTest {
  readonly statistic: number;
  readonly df: number;
  readonly p: number;
}

/** A figure and its independent sources of error. The inner product of two figures' `errors` is their covariance. */
export interface Linearized {
  readonly value: number;
  readonly errors: Float64Array;
}

const Z = 1.959963984540054;
/** A vector depends on others when they leave less than this share of its length. */
const DEPENDENT = 3e-5;

export function estimateOf({ value, errors }: Linearized): Estimate {
  const se = Math.sqrt(dot(errors, errors));
  return { estimate: value, se, lower: value - Z * se, upper: value + Z * se };
}

/**
 * A probability, cut to [0, 1]. Its interval also spans Wilson's for `size` units of known cluster, since the standard
 * error vanishes at 0 and 1.
 */
export function shareOf(figure: Linearized, size: number): Estimate {
  const { estimate: raw, se } = estimateOf(figure);
  const estimate = Math.min(Math.max(raw, 0), 1);
  const center = (size * estimate + Z ** 2 / 2) / (size + Z ** 2);
  const half = (Z * Math.sqrt(size * estimate * (1 - estimate) + Z ** 2 / 4)) / (size + Z ** 2);
  return {
    estimate,
    se,
    lower: Math.max(Math.min(estimate - Z * se, center - half), 0),
    upper: Math.min(Math.max(estimate + Z * se, center + half), 1),
  };
}

/**
 * Makes the `vector`s orthonormal in place (Gram–Schmidt), and takes the same combinations of what they carry.
 * What is left with the vectors that depend on earlier ones is returned as `dropped`.
 */
export function orthonormalize(pairs: readonly { vector: Float64Array; carried: Float64Array }[]): {
  kept: Float64Array[];
  dropped: Float64Array[];
} {
  const basis: (typeof pairs)[number][] = [];
  const dropped: Float64Array[] = [];
  for (const pair of pairs) {
    const { vector, carried } = pair;
    const divide = (length: number): void => {
      for (const values of [vector, carried]) setScaled(values, 1 / length, values);
    };
    const length = Math.sqrt(dot(vector, vector));
    if (length === 0) continue;
    divide(length);
    for (const earlier of basis) {
      const overlap = dot(vector, earlier.vector);
      addScaled(vector, -overlap, earlier.vector);
      addScaled(carried, -overlap, earlier.carried);
    }
    const rest = Math.sqrt(dot(vector, vector));
    if (rest > DEPENDENT) {
      divide(rest);
      basis.push(pair);
    } else dropped.push(carried);
  }
  return { kept: basis.map(({ carried }) => carried), dropped };
}

/** Tests that in each list all figures equal the first. Undefined where no difference has any error. */
export function testEquality(lists: readonly (readonly Linearized[])[]): WaldTest | undefined {
  const { kept } = orthonormalize(
    lists.flatMap(([first, ...others]) =>
      others.map(({ value, errors }) => ({
        vector: errors.map((error, i) => error - first.errors[i]),
        carried: Float64Array.of(value - first.value),
      })),
    ),
  );
  if (kept.length === 0) return undefined;
  const statistic = kept.reduce((total, [z]) => total + z * z, 0);
  return { statistic, df: kept.length, p: 1 - chiSquareCdf(statistic, kept.length) };
}
