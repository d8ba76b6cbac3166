import { dot } from "../../core/dense.ts";
import type { Matrix, Vector } from "../../core/matrices.ts";
import { logGamma } from "../../core/special.ts";
import { Frame, type VectorLaw } from "./frame.ts";

export interface Elliptical {
  readonly location: Vector;
  readonly scale: Matrix;
}

/** The log density at the center of a t distribution in `size` dimensions, with Σ = I. */
export function studentPeak(df: number, size: number): number {
  return logGamma((df + size) / 2) - logGamma(df / 2) - (size / 2) * Math.log(Math.PI * df);
}

/** f ∝ (1 + δ/ν)^(−(ν + p)/2), with δ = (x − μ)ᵀΣ⁻¹(x − μ). */
export function studentLaw({ location, scale, df }: Elliptical & { readonly df: number }): VectorLaw {
  const frame = new Frame(location, scale);
  const peak = studentPeak(df, frame.size) - frame.logVolume;
  return {
    logDensity(x) {
      const z = frame.whiten(x);
      return peak - ((df + frame.size) / 2) * Math.log1p(dot(z, z) / df);
    },
    draw(random) {
      const stretch = Math.sqrt(df / 2 / random.gamma(df / 2));
      return frame.place(frame.noise(random).map((z) => stretch * z));
    },
  };
}

/** The log density at the center of a power exponential distribution with Σ = I. */
export function powerPeak(shape: number, size: number): number {
  const h = size / (2 * shape);
  return logGamma(1 + size / 2) - (size / 2) * Math.log(Math.PI) - logGamma(1 + h) - h * Math.LN2;
}

/** δ^β has mean p/β. This is the δ at that mean, over p: the factor that brings Σ to about the covariance. */
export function powerReach(shape: number, size: number): number {
  return (size / shape) ** (1 / shape) / size;
}

/** f ∝ exp(−δ^β/2). Then δ^β/2 is Gamma(p/(2β), 1), and the direction is uniform. */
export function powerExponentialLaw({
  location,
  scale,
  shape,
}: Elliptical & { readonly shape: number }): VectorLaw {
  const frame = new Frame(location, scale);
  const peak = powerPeak(shape, frame.size) - frame.logVolume;
  return {
    logDensity(x) {
      const z = frame.whiten(x);
      // Beyond the range of a double, the power still ranks clusters by its logarithm.
      const log = shape * Math.log(dot(z, z));
      return peak - (log < 600 ? Math.exp(log) : Math.exp(600) * (log - 599)) / 2;
    },
    draw(random) {
      const radius = Math.exp((Math.LN2 + random.logGamma(frame.size / (2 * shape))) / (2 * shape));
      const noise = frame.noise(random);
      const stretch = radius / Math.sqrt(dot(noise, noise));
      return frame.place(noise.map((z) => stretch * z));
    },
  };
}
