import { dot } from "../../core/dense.ts";
import type { Vector } from "../../core/matrices.ts";
import { logGamma } from "../../core/special.ts";
import type { Elliptical } from "./elliptical.ts";
import type { MultipleScaled } from "./multiple-scaled.ts";

/** Of each element: Infinity where the integral diverges, and NaN where it has no value. */
export interface VectorMoments {
  readonly mean: number[];
  readonly variance: number[];
}

/** For x = μ + γα + √W · noise: E W, E γ and Var γ. */
export interface MixingMoments {
  readonly stretch: number;
  readonly shift: number;
  readonly shiftVariance: number;
}

/** Zero times anything is zero. */
const times = (factor: number, value: number): number => (factor === 0 ? 0 : factor * value);
const inverseGammaMean = (shape: number, rate: number): number => (shape > 1 ? rate / (shape - 1) : Infinity);

/** For 1/W ~ Gamma(shape, rate) and γ = 0. */
export function pearsonMoments(shape: number, rate = shape): MixingMoments {
  return { stretch: inverseGammaMean(shape, rate), shift: 0, shiftVariance: 0 };
}

/** For γ = W. */
export function varianceMeanMoments(mean: number, variance: number): MixingMoments {
  return { stretch: mean, shift: mean, shiftVariance: variance };
}

export function skewStudentMoments(df: number): MixingMoments {
  const { stretch } = pearsonMoments(df / 2);
  const shift =
    df > 1 ? Math.sqrt(df / Math.PI) * Math.exp(logGamma((df - 1) / 2) - logGamma(df / 2)) : Infinity;
  return { stretch, shift, shiftVariance: df > 2 ? stretch - shift * shift : Infinity };
}

export function hyperbolicMoments(df: number): MixingMoments {
  const { stretch } = pearsonMoments(df / 2);
  return varianceMeanMoments(stretch, df > 4 ? (2 * stretch * stretch) / (df - 4) : Infinity);
}

export function powerMoments(shape: number, size: number): MixingMoments {
  const log = Math.LN2 / shape + logGamma((size + 2) / (2 * shape)) - logGamma(size / (2 * shape));
  return { stretch: Math.exp(log) / size, shift: 0, shiftVariance: 0 };
}

/** `centered` says whether the noise has a mean. */
export function ellipticalMoments(
  { location, scale, skewness }: Elliptical & { readonly skewness?: Vector },
  { stretch, shift, shiftVariance }: MixingMoments,
  centered = true,
): VectorMoments {
  const slant = (j: number): number => skewness?.[j] ?? 0;
  return {
    mean: location.map((center, j) => (centered ? center + times(slant(j), shift) : Number.NaN)),
    variance: location.map((_, j) => stretch * scale[j][j] + times(slant(j) ** 2, shiftVariance)),
  };
}

/** `centered` says whether the noise along an axis has a mean. */
export function axisMoments(
  { location, axes, axisScales, skewness }: MultipleScaled & { readonly skewness?: Vector },
  momentsOf: (axis: number) => MixingMoments,
  centered: (axis: number) => boolean = () => true,
): VectorMoments {
  const along = axes.map((axis, j) => {
    const slant = skewness ? axisScales[j] * dot(axis, skewness) : 0;
    const { mean, variance } = ellipticalMoments(
      { location: [0], scale: [[axisScales[j]]], skewness: [slant] },
      momentsOf(j),
      centered(j),
    );
    return { mean: mean[0], variance: variance[0] };
  });
  return {
    mean: location.map((center, i) =>
      along.reduce((total, { mean }, j) => total + times(axes[j][i], mean), center),
    ),
    variance: location.map((_, i) =>
      along.reduce((total, { variance }, j) => total + times(axes[j][i] ** 2, variance), 0),
    ),
  };
}
