import gammainc from "@stdlib/math-base-special-gammainc";
import { argmax, range, sum } from "../../core/arrays.ts";

/**
 * A is the variance along a cluster's own axes, B that across them, Q the axes and D their number. Each differs by
 * cluster if a k follows it, and by axis if a j does.
 */
export const SUBMODELS = [
  "AkjBkQkDk",
  "AkBkQkDk",
  "ABkQkDk",
  "AkjBQkDk",
  "AkBQkDk",
  "ABQkDk",
  "AkjBkQkD",
  "AkBkQkD",
  "ABkQkD",
  "AkjBQkD",
  "AkBQkD",
  "ABQkD",
  "AjBQD",
  "ABQD",
] as const;

export type Submodel = (typeof SUBMODELS)[number];

export interface Sharing {
  readonly byAxis: boolean;
  readonly ownSignal: boolean;
  readonly ownNoise: boolean;
  readonly ownAxes: boolean;
  readonly ownDimension: boolean;
}

export function sharingOf(submodel: Submodel): Sharing {
  const [byAxis, ownSignal, ownNoise, ownAxes, ownDimension] = ["j", "Ak", "Bk", "Qk", "Dk"].map((part) =>
    submodel.includes(part),
  );
  return { byAxis, ownSignal, ownNoise, ownAxes, ownDimension };
}

/** The decreasing eigenvalues of a covariance, and the rows behind it. Clusters that share their axes have one. */
export interface Spectrum {
  readonly values: Float64Array;
  readonly rows: number;
}

/** What a submodel makes of one spectrum. */
export interface Smoothed {
  readonly variances: Float64Array;
  /** Its free parameters, with a share of those that it has in common with others. */
  readonly df: number;
}

/**
 * The likeliest variances along every axis, given the dimensions: averages of the eigenvalues that share one.
 *
 * These pooled variances, and the test's degrees of freedom, correct those printed in chapter 5 of Kim (2022).
 */
export function smooth(
  spectra: readonly Spectrum[],
  dimensions: ArrayLike<number>,
  sharing: Sharing,
): Smoothed[] {
  const size = spectra[0].values.length;
  const [signal, noise] = [true, false].map((inside) => {
    const parts = spectra.map(({ values }, k) =>
      inside ? values.subarray(0, dimensions[k]) : values.subarray(dimensions[k]),
    );
    const weights = parts.map((part, k) => spectra[k].rows * part.length);
    const totals = parts.map((part, k) => spectra[k].rows * sum(part));
    const own = inside ? sharing.ownSignal : sharing.ownNoise;
    return spectra.map((_, k) =>
      own
        ? { value: totals[k] / weights[k], df: 1 }
        : { value: sum(totals) / sum(weights), df: weights[k] / sum(weights) },
    );
  });
  return spectra.map(({ values }, k) => {
    const d = dimensions[k];
    return {
      variances: values.map((value, j) =>
        j >= d ? noise[k].value : sharing.byAxis ? value : signal[k].value,
      ),
      df: size * d - (d * (d + 1)) / 2 + (sharing.byAxis ? d : signal[k].df) + noise[k].df,
    };
  });
}

/** Cattell's rule as subspace clustering uses it: the last gap that is at least `threshold` times the largest. */
export function screeDimension(values: Float64Array, threshold: number): number {
  const gaps = values.subarray(1).map((value, j) => values[j] - value);
  const least = threshold * gaps[argmax(gaps)];
  return Math.max(gaps.findLastIndex((gap) => gap >= least) + 1, 1);
}

interface Test {
  readonly pValue: number;
  /** The statistic in standard deviations of its null distribution, which still ranks p-values that underflow. */
  readonly excess: number;
}

/** Anderson's test that a covariance is the smoothed one: −2 log T = (n − 1) Σⱼ (ρⱼ − 1 − log ρⱼ), ρⱼ = n λⱼ/((n − 1) vⱼ). */
export function andersonTest({ values, rows }: Spectrum, { variances, df: fitted }: Smoothed): Test {
  const df = (values.length * (values.length + 1)) / 2 - fitted;
  if (df < 1e-9) return { pValue: 1, excess: -Infinity };
  const ratios = values.map((value, j) => (rows * value) / ((rows - 1) * variances[j]));
  const statistic = Math.max((rows - 1) * sum(ratios.map((ratio) => ratio - 1 - Math.log(ratio))), 0);
  return {
    pValue: gammainc(statistic / 2, df / 2, true, true),
    excess: (statistic - df) / Math.sqrt(2 * df),
  };
}

/**
 * The Anderson relaxation test: the least dimensions at which the test accepts. Clusters that share nothing are
 * tested one by one; others together, by the harmonic mean of their p-values, raising the worst one's dimension.
 */
export function testedDimensions(spectra: readonly Spectrum[], sharing: Sharing, level: number): number[] {
  const { ownSignal, ownNoise, ownDimension } = sharing;
  if (spectra.length > 1 && ownSignal && ownNoise && ownDimension)
    return spectra.flatMap((spectrum) => testedDimensions([spectrum], sharing, level));
  const dimensions = spectra.map(() => 1);
  for (;;) {
    const tests = smooth(spectra, dimensions, sharing).map((smoothed, k) =>
      andersonTest(spectra[k], smoothed),
    );
    const open = range(spectra.length).filter((k) => dimensions[k] < spectra[k].values.length - 1);
    if (open.length === 0 || tests.length / sum(tests.map(({ pValue }) => 1 / pValue)) >= level)
      return dimensions;
    const [worst] = open.toSorted(
      (a, b) => tests[a].pValue - tests[b].pValue || tests[b].excess - tests[a].excess,
    );
    for (const k of ownDimension ? [worst] : open) dimensions[k]++;
  }
}
