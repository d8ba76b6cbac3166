// Multiple scaled distributions (Forbes and Wraith 2014): along each of p orthonormal axes dⱼ, independently,
//
//   uⱼ = dⱼᵀ(x − μ) | Wⱼ ~ N(Wⱼ aⱼ dⱼᵀβ, Wⱼ aⱼ)
//
// They differ in the distribution of the Wⱼ.

import { BesselK } from "../../core/bessel.ts";
import { dot } from "../../core/dense.ts";
import type { Matrix, Vector } from "../../core/matrices.ts";
import type { Random } from "../../core/random.ts";
import { LOG_2PI, logGamma } from "../../core/special.ts";
import type { VectorLaw } from "./frame.ts";

export interface MultipleScaled {
  readonly location: Vector;
  /** Orthonormal rows. */
  readonly axes: Matrix;
  /** The variance aⱼ along each axis, given Wⱼ = 1. */
  readonly axisScales: Vector;
}

/** One axis in units of √a: z | W ~ N(bW, W). */
interface AxisLaw {
  logDensity(z: number): number;
  drawVariance(random: Random): number;
}

function alongAxes(
  { location, axes, axisScales, skewness }: MultipleScaled & { readonly skewness?: Vector },
  lawOf: (axis: number, drift: number) => AxisLaw,
): VectorLaw {
  const sds = axisScales.map(Math.sqrt);
  const drifts = axes.map((axis, j) => (skewness ? sds[j] * dot(axis, skewness) : 0));
  const laws = drifts.map((drift, j) => lawOf(j, drift));
  const logVolume = sds.reduce((total, sd) => total + Math.log(sd), 0);
  return {
    logDensity(x) {
      let total = -logVolume;
      for (let j = 0; j < laws.length; j++) {
        let u = 0;
        for (let i = 0; i < location.length; i++) u += axes[j][i] * (x[i] - location[i]);
        total += laws[j].logDensity(u / sds[j]);
      }
      return total;
    },
    draw(random) {
      const along = laws.map((law, j) => {
        const variance = law.drawVariance(random);
        return sds[j] * (drifts[j] * variance + Math.sqrt(variance) * random.normal());
      });
      return location.map((center, i) => along.reduce((total, u, j) => total + u * axes[j][i], center));
    },
  };
}

type GammaWeights = MultipleScaled & { readonly shape: Vector; readonly rate: Vector };

/** Pearson's type VII: 1/Wⱼ ~ Gamma(shape, rate). Only the product of a and the rate is identified. */
export function scaledPearsonLaw(parameters: GammaWeights): VectorLaw {
  return alongAxes(parameters, (j) => {
    const [shape, rate] = [parameters.shape[j], parameters.rate[j]];
    const peak = logGamma(shape + 0.5) - logGamma(shape) - (LOG_2PI + Math.log(rate)) / 2;
    return {
      logDensity: (z) => peak - (shape + 0.5) * Math.log1p((z * z) / (2 * rate)),
      drawVariance: (random) => rate / random.gamma(shape),
    };
  });
}

/** A t distribution along each axis: 1/Wⱼ ~ Gamma(ν/2, ν/2). */
export function scaledStudentLaw({ df, ...frame }: MultipleScaled & { readonly df: Vector }): VectorLaw {
  const half = df.map((degrees) => degrees / 2);
  return scaledPearsonLaw({ ...frame, shape: half, rate: half });
}

/** The K distribution: Wⱼ ~ Gamma(shape, rate). With a shape of ½ or less it has a pole at uⱼ = 0. */
export function scaledKLaw(parameters: GammaWeights): VectorLaw {
  return alongAxes(parameters, (j) => {
    const [shape, rate] = [parameters.shape[j], parameters.rate[j]];
    const bessel = new BesselK(shape - 0.5);
    const constant = Math.log(rate / Math.PI) / 2 + Math.LN2 / 2 - logGamma(shape);
    return {
      logDensity(z) {
        const x = Math.sqrt(2 * rate) * Math.abs(z);
        if (x > 1e-100) return constant + bessel.order * Math.log(x / 2) + bessel.log(x);
        return shape > 0.5 ? constant + logGamma(bessel.order) - Math.LN2 : Infinity;
      },
      drawVariance: (random) => random.gamma(shape) / rate,
    };
  });
}

/** An inverse Gaussian draw, by the two roots of Michael, Schucany and Haas (1976). */
function drawInverseGaussian(random: Random, mean: number, shape: number): number {
  const half = (mean * random.normal() ** 2) / (2 * shape);
  const ratio = 1 + half + Math.sqrt(half * (half + 2));
  return random.uniform() * (1 + ratio) < ratio ? mean / ratio : mean * ratio;
}

/** Normal inverse Gaussian: Wⱼ is inverse Gaussian with mean δ/γ and shape δ². */
export function scaledNigLaw(
  parameters: MultipleScaled & { readonly skewness: Vector; readonly gamma: Vector; readonly delta: Vector },
): VectorLaw {
  const bessel = new BesselK(1);
  return alongAxes(parameters, (j, drift) => {
    const [gamma, delta] = [parameters.gamma[j], parameters.delta[j]];
    const alpha = Math.hypot(gamma, drift);
    return {
      logDensity(z) {
        const q = Math.hypot(delta, z);
        return Math.log((delta * alpha) / (Math.PI * q)) + delta * gamma + drift * z + bessel.log(alpha * q);
      },
      drawVariance: (random) => drawInverseGaussian(random, delta / gamma, delta * delta),
    };
  });
}

/** Shifted asymmetric Laplace (Franczak, Tortora, Browne and McNicholas 2015): Wⱼ is exponential with mean 1. */
export function scaledLaplaceLaw(parameters: MultipleScaled & { readonly skewness: Vector }): VectorLaw {
  return alongAxes(parameters, (_, drift) => {
    const decay = Math.sqrt(drift * drift + 2);
    const peak = -Math.log(decay);
    return {
      logDensity: (z) => peak + drift * z - decay * Math.abs(z),
      drawVariance: (random) => random.exponential(),
    };
  });
}
