import { range, slices, sum } from "../../../core/arrays.ts";
import {
  addScaled,
  cholesky,
  congruence,
  dot,
  invert,
  invertCholesky,
  logDeterminant,
  multiply,
  setScaled,
  symmetrize,
} from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import { logSumExp } from "../../../core/special.ts";
import { type Expansion, expansionOn } from "../blocks/parameter-prior.ts";
import type { Unknowns } from "../blocks/unknowns.ts";
import { MarginalShard, SCATTER, SIZE } from "./marginal-shard.ts";
import type { Shard, Units } from "./shard.ts";
import { type Subset, subsetOf } from "./subsets.ts";
import type { UnitLabels } from "./unit-labels.ts";
import type { SharedWeights } from "./weights.ts";

/**
 * The posterior of the coefficients, covariances and weights of a model whose outcomes are all normal, given their
 * residual precisions, with the effects and labels summed out. A position has each outcome's coefficients, the lower
 * factor C of each Σ = C Cᵀ with the logs of its diagonal, and the logs of the weights over the last one.
 *
 * Unless it has floors, the rate Ψ of the covariances' prior is integrated out too. With H and h the rate and degrees of
 * freedom of its own prior, that leaves |H + Σ Ωₖ|^−(h + K df)/2, whose gradient is that at Ψ's conditional mean.
 */
export class MarginalDensity {
  readonly size: number;
  private readonly subsets: readonly Subset[];
  private readonly locals: readonly Expansion[];
  private readonly roots: readonly Float64Array[];
  private readonly rate: Float64Array;
  private readonly scratch: readonly Float64Array[];
  /** `width` numbers for each cluster, then the log-likelihood. */
  private readonly sums: Float64Array;
  private readonly width: number;
  private readonly parts: MarginalShard[] = [];

  /** `weights` is absent where they do not move: with one cluster, or a regression for membership. */
  constructor(
    private readonly units: Units,
    private readonly unknowns: Unknowns,
    private readonly labels: UnitLabels,
    private readonly weights?: SharedWeights,
  ) {
    const { outcomes, covariance } = unknowns;
    const { size: effects, counts } = covariance;
    const clusters = range(units.sizes.length);
    const cells = effects * effects;
    this.subsets = outcomes.map(({ outcome }) =>
      subsetOf(
        range(outcome.size).map((j) => (outcome.varies(j) ? "own" : "shared")),
        clusters,
        "own",
        "shared",
      ),
    );
    this.locals = outcomes.map(({ outcome }) => expansionOn(units.heap, outcome.size));
    this.roots = slices(new Float64Array(counts.length * cells), counts.length, cells);
    this.rate = new Float64Array(cells);
    this.scratch = range(3).map(() => new Float64Array(cells));
    this.width = outcomes.reduce((total, { outcome }) => total + outcome.size, SCATTER + cells);
    this.sums = new Float64Array(clusters.length * this.width + 1);
    this.size = this.subsets.reduce(
      (total, { size }) => total + size,
      (counts.length * (cells + effects)) / 2 + (weights ? clusters.length - 1 : 0),
    );
    units.shards.reserve(this.sums.length);
  }

  /** Writes the current position. */
  begin(position: Float64Array): void {
    const { outcomes, covariance } = this.unknowns;
    const { size } = covariance;
    let at = 0;
    for (const [r, { positions, size: length }] of this.subsets.entries()) {
      for (const [k, where] of positions.entries())
        for (let j = 0; j < where.length; j++) position[at + where[j]] = outcomes[r].outcome.parameters[k][j];
      at += length;
    }
    for (const [k, root] of this.roots.entries()) {
      invert(covariance.precisions[k], root, size);
      cholesky(root, root, size);
      for (let a = 0; a < size; a++)
        for (let b = 0; b <= a; b++)
          position[at++] = a === b ? Math.log(root[a * size + b]) : root[a * size + b];
    }
    const logs = this.weights?.weights.logs ?? [];
    for (let k = 0; k < logs.length - 1; k++) position[at++] = logs[k] - logs[logs.length - 1];
  }

  /** Moves the model to a position, and gives the log density there with its gradient. */
  readonly evaluate = (position: Float64Array, gradient: Float64Array): number => {
    const { sums, width } = this;
    this.place(position);
    this.units.shards.sum(sums, (shard, own, s) => {
      own[sums.length - 1] = this.partOf(shard, s).weigh(this.labels.addLogPriors);
      this.parts[s].addSums(own, width);
    });
    gradient.fill(0);
    const covariances = this.subsets.reduce((total, { size }) => total + size, 0);
    const total =
      sums[sums.length - 1] +
      this.addCoefficients(gradient) +
      this.addCovariances(gradient, covariances) +
      this.addWeights(gradient);
    return Number.isFinite(total) ? total : -Infinity;
  };

  /** Moves the model to a position, and draws all that was summed out. */
  finish(position: Float64Array, random: Random): void {
    const { shards } = this.units;
    const { covariance } = this.unknowns;
    this.place(position);
    if (!covariance.boundedRate) covariance.prior.drawRate({ random });
    const streams = shards.seed(random);
    shards.each((shard, s) => {
      if (Number.isFinite(this.partOf(shard, s).weigh(this.labels.addLogPriors)))
        this.parts[s].draw(streams[s]);
    });
    this.labels.countSizes();
  }

  /** Made when first needed, since most fits never take this move. */
  private partOf(shard: Shard, s: number): MarginalShard {
    const { covariance, outcomes } = this.unknowns;
    this.parts[s] ??= new MarginalShard(
      this.units.heap,
      shard,
      !covariance.varies && !outcomes.some(({ residual }) => residual?.varies),
    );
    return this.parts[s];
  }

  private place(position: Float64Array): void {
    const { outcomes, covariance } = this.unknowns;
    const { size } = covariance;
    let at = 0;
    for (const [r, { positions, size: length }] of this.subsets.entries()) {
      for (const [k, where] of positions.entries())
        for (let j = 0; j < where.length; j++) outcomes[r].outcome.parameters[k][j] = position[at + where[j]];
      at += length;
    }
    for (const [k, root] of this.roots.entries()) {
      for (let a = 0; a < size; a++)
        for (let b = 0; b <= a; b++) root[a * size + b] = a === b ? Math.exp(position[at++]) : position[at++];
      invertCholesky(root, covariance.precisions[k], size);
    }
    const logs = this.weights?.weights.logs;
    if (!logs) return;
    for (let k = 0; k < logs.length; k++) logs[k] = k < logs.length - 1 ? position[at++] : 0;
    const total = logSumExp(logs);
    for (let k = 0; k < logs.length; k++) logs[k] -= total;
  }

  /** Each of these adds to the gradient, and returns its part of the log prior, with the Jacobian. */
  private addCoefficients(gradient: Float64Array): number {
    let [total, at, slope] = [0, 0, SCATTER + this.rate.length];
    for (const [r, { positions, size }] of this.subsets.entries()) {
      const { outcome, prior } = this.unknowns.outcomes[r];
      const local = this.locals[r];
      for (const [k, where] of positions.entries()) {
        local.storage.fill(0);
        total += prior.expand(k, outcome.parameters[k], local);
        for (let j = 0; j < where.length; j++)
          gradient[at + where[j]] += local.gradient[j] + this.sums[k * this.width + slope + j];
      }
      at += size;
      slope += outcome.size;
    }
    return total;
  }

  /** With n units and the scatter S, the gradient in C is Ω (S + Ψ) Ω C − (n + df + d + 1) C⁻ᵀ. */
  private addCovariances(gradient: Float64Array, first: number): number {
    const { rate, roots, sums, width } = this;
    const { size, prior, boundedRate, precisions, varies } = this.unknowns.covariance;
    const [scatter, product, spare] = this.scratch;
    const df = prior.hyperprior.df + roots.length * prior.df;
    let total = 0;
    rate.set(boundedRate ? prior.rate : prior.hyperprior.rate);
    if (boundedRate) total -= dot(rate, prior.sumOf(roots.length)) / 2;
    else {
      addScaled(rate, 1, prior.sumOf(roots.length));
      if (!cholesky(rate, rate, size)) return -Infinity;
      total -= (df * logDeterminant(rate, size)) / 2;
      invertCholesky(rate, rate, size);
      setScaled(rate, df, rate);
    }
    for (let k = 0, at = first; k < roots.length; k++) {
      let count = 0;
      scatter.set(rate);
      for (let g = k; g < (varies ? k + 1 : precisions.length); g++) {
        count += sums[g * width + SIZE];
        for (let cell = 0; cell < scatter.length; cell++) scatter[cell] += sums[g * width + SCATTER + cell];
      }
      symmetrize(scatter, size);
      congruence(precisions[k], scatter, scatter, spare, size);
      multiply(scatter, roots[k], product, size, size, size);
      for (let a = 0; a < size; a++) {
        const pivot = roots[k][a * size + a];
        for (let b = 0; b < a; b++) gradient[at++] = product[a * size + b];
        gradient[at++] = pivot * product[a * size + a] - (count + prior.df + a);
        total -= (prior.df + a) * Math.log(pivot);
      }
    }
    return total;
  }

  private addWeights(gradient: Float64Array): number {
    if (!this.weights) return 0;
    const { logs } = this.weights.weights;
    const [concentration] = this.weights.concentration;
    const all = this.units.count + logs.length * concentration;
    for (let k = 0; k < logs.length - 1; k++)
      gradient[this.size - logs.length + 1 + k] =
        this.sums[k * this.width + SIZE] + concentration - all * Math.exp(logs[k]);
    return concentration * sum(logs);
  }
}
