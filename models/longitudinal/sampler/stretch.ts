import { range } from "../../../core/arrays.ts";
import { setScaled } from "../../../core/dense.ts";
import { at } from "../../../core/simd/heap.ts";
import { areOrdered } from "../../../distributions/outcome/ordinal.ts";
import type { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import type { SmoothTarget } from "../../../samplers/newton.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import { type Expansion, expansionOn } from "../blocks/parameter-prior.ts";
import type { Priors } from "../priors.ts";
import type { OutcomeShard } from "./outcome-shard.ts";
import type { OutcomePlace } from "./shard.ts";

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
  private readonly factors: Float64Array;
  /** The gradient and two rows of curvature, in (κ, λ), and the log-likelihood. */
  private readonly sums = new Float64Array(7);
  /** Xβ and Zb, as two columns of grouped rows, for each shard. */
  private readonly parts: readonly Float64Array[];
  private readonly stretched: Float64Array;
  private readonly local: Expansion;
  private readonly freeParameters: number;
  /** The least λ² that keeps Ψ to its floors. */
  private leastSquare = 0;

  constructor(
    private readonly place: OutcomePlace,
    private readonly covariance: RandomCovariance,
    private readonly hyperprior: Priors["randomCovariance"],
  ) {
    const { outcome, index } = place;
    const { heap, shards, sizes } = place.units;
    const { size } = outcome;
    this.parts = shards.all.map(({ outcomes }) => heap.floats(2 * outcomes[index].grouped.stride));
    this.factors = heap.floats(2);
    this.stretched = new Float64Array(size);
    this.local = expansionOn(heap, size);
    this.freeParameters = range(size).reduce((total, j) => total + (outcome.varies(j) ? sizes.length : 1), 0);
    shards.reserve(this.sums.length);
  }

  /** Must come before each step. */
  prepare(): void {
    const { shape, parameters, firstEffect } = this.place.outcome;
    const { boundedRate, prior } = this.covariance;
    this.leastSquare = Math.min(
      boundedRate?.leastMultiple(prior.rate, firstEffect, firstEffect + shape.effects) ?? 0,
      1,
    );
    this.place.units.shards.each(({ outcomes, effects }, s) => {
      const { grouped, first, heap } = outcomes[this.place.index];
      const randomPart = this.parts[s].subarray(grouped.stride).fill(0);
      grouped.addEffects(effects.values, firstEffect, effects.units, randomPart, randomPart);
      for (let g = 0; g < parameters.length; g++) {
        const beta = at(parameters[g], shape.thresholds);
        const fixed = at(grouped.fixed, first[g]);
        const out = at(this.parts[s], first[g]);
        heap.kernels.combine(
          fixed,
          grouped.stride,
          shape.coefficients,
          first[g + 1] - first[g],
          beta,
          0,
          out,
        );
      }
    });
  }

  evaluate(step: Float64Array, { linear, precision }: CanonicalNormal): number {
    const { factors, sums, covariance } = this;
    const { units, outcome, index } = this.place;
    const { firstEffect, shape } = outcome;
    const kappa = Math.exp(step[0]);
    const lambda = Math.exp(step[1]);
    if (lambda * lambda < this.leastSquare) return -Infinity;
    factors[0] = kappa;
    factors[1] = lambda;
    units.shards.sum(sums, ({ outcomes }, part, s) => this.expandRows(outcomes[index], this.parts[s], part));
    let logDensity = sums[6];
    for (let g = 0; g < outcome.parameters.length; g++) {
      if (!areOrdered(this.stretch(g), shape.thresholds)) return -Infinity;
      logDensity += this.expandPrior(g);
    }

    let rates = 0;
    for (let j = firstEffect; j < firstEffect + shape.effects; j++)
      rates += covariance.prior.rate[j * covariance.size + j];
    const penalty = (lambda * lambda * rates) / this.hyperprior.hyperScale;
    const power = shape.effects * this.hyperprior.hyperDf;
    linear[0] = kappa * sums[0] + this.freeParameters;
    linear[1] = lambda * sums[1] + power - penalty;
    // At the mode the gradient's own term in the curvature is the Jacobian's power; 1 keeps it positive without parameters.
    precision[0] = kappa * kappa * sums[2] + this.freeParameters + 1;
    precision[2] = kappa * lambda * sums[4];
    precision[3] = lambda * lambda * sums[5] + power + penalty;
    return logDensity + this.freeParameters * step[0] + power * step[1] - penalty / 2;
  }

  move(step: Float64Array): void {
    const { parameters, firstEffect, shape } = this.place.outcome;
    const { size, prior } = this.covariance;
    const kappa = Math.exp(step[0]);
    const lambda = Math.exp(step[1]);
    for (const own of parameters) for (let j = 0; j < own.length; j++) own[j] *= kappa;
    for (let j = firstEffect; j < firstEffect + shape.effects; j++) {
      this.place.units.shards.each(({ effects: { columns } }) => setScaled(columns[j], lambda, columns[j]));
      scaleCross(prior.rate, size, j, lambda);
      for (const precision of prior.precisions) scaleCross(precision, size, j, 1 / lambda);
    }
  }

  /** Cluster g's parameters times κ. */
  private stretch(g: number): Float64Array {
    setScaled(this.stretched, this.factors[0], this.place.outcome.parameters[g]);
    return this.stretched;
  }

  /** Writes one shard's part of `sums`. */
  private expandRows(rows: OutcomeShard, parts: Float64Array, sums: Float64Array): void {
    const { grouped, first, outcome } = rows;
    const { likelihood, trial, scratch } = rows.bench;
    const { kernels } = rows.heap;
    const { stride, count } = grouped;
    kernels.combine(at(parts), stride, 2, count, at(this.factors), at(grouped.offset), at(trial));
    for (let g = 0; g < outcome.parameters.length; g++) {
      if (first[g] === first[g + 1]) continue;
      if (!outcome.configure(likelihood, g, this.stretch(g))) return;
      likelihood.evaluate(grouped, trial, first[g], first[g + 1]);
      if (outcome.shape.thresholds > 0) this.expandThresholds(rows, g, parts, sums);
    }
    kernels.addDots(at(parts), stride, 2, count, at(likelihood.score), at(sums));
    for (let j = 0; j < 2; j++) {
      likelihood.weigh(at(parts, j * stride), 0, count, at(scratch));
      kernels.addDots(at(parts), stride, j + 1, count, at(scratch), at(sums, 2 + 2 * j));
    }
    sums[6] = likelihood.total(0, count);
  }

  /** Cluster g's share of log p(κθ), whose derivatives in κ are those along θ. */
  private expandPrior(g: number): number {
    const { size, gradient, curvature } = this.local;
    const theta = this.place.outcome.parameters[g];
    gradient.fill(0);
    curvature.fill(0);
    const logDensity = this.place.prior.expand(g, this.stretched, this.local);
    for (let j = 0; j < size; j++) {
      this.sums[0] += gradient[j] * theta[j];
      for (let k = 0; k < size; k++)
        this.sums[2] += (j === k ? 1 : 2) * curvature[j * size + k] * theta[j] * theta[k];
    }
    return logDensity;
  }

  /** What the thresholds around each row add to the derivatives in κ. Those of the first level do not move. */
  private expandThresholds(rows: OutcomeShard, g: number, parts: Float64Array, sums: Float64Array): void {
    const { grouped, shape, first } = rows;
    const { score, curvature, lowScore, lowCross, boundsCross } = rows.bench.likelihood;
    const theta = this.place.outcome.parameters[g];
    for (let row = first[g]; row < first[g + 1]; row++) {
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
      sums[4] += parts[grouped.stride + row] * cross;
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
