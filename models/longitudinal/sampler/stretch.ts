import { range } from "../../../core/arrays.ts";
import { at } from "../../../core/simd/heap.ts";
import type { CanonicalNormal } from "../../../priors/normal.ts";
import type { SmoothTarget } from "../../../samplers/newton.ts";
import type { Priors } from "../priors.ts";
import type { Outcome } from "./outcome.ts";
import type { Expansion, ParameterPrior } from "./parameter-prior.ts";

/**
 * Multiplies all of an outcome's coefficients and thresholds by κ, and its random effects by λ, with their
 * rows and columns of Σ and Ψ. That is the direction in which weak data mix slowest, and in two dimensions a
 * step costs little and is nearly always accepted. In (log κ, log λ), with the Jacobians, the log density is
 *
 *   ℓ(offset + κ Xβ + λ Zb) + log p(κθ) + (size of θ) log κ + q · hyperDf · log λ − λ² Σⱼ Ψⱼⱼ / (2 hyperScale)
 *
 * since the priors of b given Ω, and of Ω given Ψ, do not change (Liu and Sabatti 2000).
 */
export class Stretch implements SmoothTarget {
  readonly size = 2;
  readonly quadratic = false;
  /** Xβ and Zb, as two columns of grouped rows. */
  private readonly parts: Float64Array;
  private readonly randomPart: Float64Array;
  private readonly factors: Float64Array;
  /** The gradient, then two rows of curvature, in (κ, λ). */
  private readonly sums: Float64Array;
  private readonly stretched: Float64Array;
  private readonly local: Expansion;
  private readonly freeParameters: number;

  constructor(
    private readonly outcome: Outcome,
    private readonly prior: ParameterPrior,
    private readonly hyperprior: Priors["randomCovariance"],
  ) {
    const { heap, grouped, parameters } = outcome;
    const size = parameters[0].length;
    this.parts = heap.floats(2 * grouped.stride);
    this.randomPart = this.parts.subarray(grouped.stride);
    this.factors = heap.floats(2);
    this.sums = heap.floats(6);
    this.stretched = new Float64Array(size);
    this.local = { size, gradient: new Float64Array(size), curvature: new Float64Array(size * size) };
    this.freeParameters = range(size).reduce(
      (total, j) => total + (outcome.varies(j) ? parameters.length : 1),
      0,
    );
  }

  /** Must come before each step. */
  prepare(): void {
    const { grouped, shape, parameters, effects, firstEffect, heap } = this.outcome;
    grouped.addEffects(effects.values, firstEffect, effects.units, this.randomPart.fill(0), this.randomPart);
    for (let g = 0; g < parameters.length; g++) {
      const from = grouped.first[g];
      const beta = at(parameters[g], shape.thresholds);
      heap.kernels.combine(
        at(grouped.fixed, from),
        grouped.stride,
        shape.coefficients,
        grouped.first[g + 1] - from,
        beta,
        0,
        at(this.parts, from),
      );
    }
  }

  evaluate(step: Float64Array, { linear, precision }: CanonicalNormal): number {
    const { outcome, factors, sums, stretched } = this;
    const { grouped, likelihood, trial, scratch, effects, firstEffect, shape } = outcome;
    const { kernels } = outcome.heap;
    const { stride, count } = grouped;
    const parts = at(this.parts);
    const kappa = Math.exp(step[0]);
    const lambda = Math.exp(step[1]);
    factors[0] = kappa;
    factors[1] = lambda;
    kernels.combine(parts, stride, 2, count, at(factors), at(grouped.offset), at(trial));
    sums.fill(0);
    let logDensity = 0;
    for (let g = 0; g < outcome.parameters.length; g++) {
      for (let j = 0; j < stretched.length; j++) stretched[j] = kappa * outcome.parameters[g][j];
      if (!likelihood.configure(stretched, outcome.precisions[g])) return -Infinity;
      likelihood.evaluate(grouped.y, trial, grouped.first[g], grouped.first[g + 1]);
      logDensity += this.expandPrior(g);
      if (shape.thresholds > 0) this.expandThresholds(g);
    }
    kernels.addDots(parts, stride, 2, count, at(likelihood.score), at(sums));
    for (let j = 0; j < 2; j++) {
      likelihood.weigh(parts + 8 * j * stride, 0, count, at(scratch));
      kernels.addDots(parts, stride, j + 1, count, at(scratch), at(sums, 2 + 2 * j));
    }

    let rates = 0;
    for (let j = firstEffect; j < firstEffect + shape.effects; j++)
      rates += effects.prior.rate[j * effects.size + j];
    const penalty = (lambda * lambda * rates) / this.hyperprior.hyperScale;
    const power = shape.effects * this.hyperprior.hyperDf;
    linear[0] = kappa * sums[0] + this.freeParameters;
    linear[1] = lambda * sums[1] + power - penalty;
    // At the mode the gradient's own term in the curvature is the Jacobian's power; 1 keeps it positive without parameters.
    precision[0] = kappa * kappa * sums[2] + this.freeParameters + 1;
    precision[2] = kappa * lambda * sums[4];
    precision[3] = lambda * lambda * sums[5] + power + penalty;
    return (
      logDensity + likelihood.total(0, count) + this.freeParameters * step[0] + power * step[1] - penalty / 2
    );
  }

  move(step: Float64Array): void {
    const { parameters, effects, firstEffect, shape } = this.outcome;
    const { size, prior } = effects;
    const kappa = Math.exp(step[0]);
    const lambda = Math.exp(step[1]);
    for (const own of parameters) for (let j = 0; j < own.length; j++) own[j] *= kappa;
    for (let j = firstEffect; j < firstEffect + shape.effects; j++) {
      const values = effects.columns[j];
      for (let i = 0; i < values.length; i++) values[i] *= lambda;
      scaleCross(prior.rate, size, j, lambda);
      for (const precision of prior.precisions) scaleCross(precision, size, j, 1 / lambda);
    }
  }

  /** Cluster g's share of log p(κθ), whose derivatives in κ are those along θ. */
  private expandPrior(g: number): number {
    const { size, gradient, curvature } = this.local;
    const theta = this.outcome.parameters[g];
    gradient.fill(0);
    curvature.fill(0);
    const logDensity = this.prior.expand(g, this.stretched, this.local);
    for (let j = 0; j < size; j++) {
      this.sums[0] += gradient[j] * theta[j];
      for (let k = 0; k < size; k++)
        this.sums[2] += (j === k ? 1 : 2) * curvature[j * size + k] * theta[j] * theta[k];
    }
    return logDensity;
  }

  /** What the thresholds around each row add to the derivatives in κ. Those of the first level do not move. */
  private expandThresholds(g: number): void {
    const { parts, randomPart, sums } = this;
    const { grouped, shape, likelihood } = this.outcome;
    const { score, curvature, lowScore, lowCross, boundsCross } = likelihood;
    const theta = this.outcome.parameters[g];
    for (let row = grouped.first[g]; row < grouped.first[g + 1]; row++) {
      const level = grouped.y[row] | 0;
      if (level === 0) continue;
      const low = level > 1 ? theta[level - 2] : 0;
      const high = level <= shape.thresholds ? theta[level - 1] : 0;
      const highCross = -curvature[row] - lowCross[row];
      const cross = lowCross[row] * low + highCross * high;
      sums[0] += lowScore[row] * (low - high) - score[row] * high;
      sums[2] +=
        2 * parts[row] * cross -
        lowCross[row] * low * low -
        highCross * high * high -
        boundsCross[row] * (high - low) ** 2;
      sums[4] += randomPart[row] * cross;
    }
  }
}

/** Multiplies row j and column j of a matrix by `factor`. */
function scaleCross(matrix: Float64Array, size: number, j: number, factor: number): void {
  for (let k = 0; k < size; k++) {
    matrix[j * size + k] *= factor;
    matrix[k * size + j] *= factor;
  }
}
