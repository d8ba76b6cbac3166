import { range, slices, sum } from "../../../core/arrays.ts";
import {
  addScaled,
  cholesky,
  dot,
  identity,
  logDeterminant,
  multiply,
  quadraticForm,
} from "../../../core/dense.ts";
import { gramMatrix } from "../../../core/moments.ts";
import type { Random } from "../../../core/random.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import type { State } from "../../../samplers/model.ts";
import { NewtonStep } from "../../../samplers/newton.ts";
import { inverseOf } from "../reading/standardize.ts";
import type { MembershipCoefficients, MembershipData } from "./design.ts";

/**
 * Prior probabilities that depend on a unit's covariates, P(zᵢ = k) ∝ exp(xᵢᵀγₖ). Every γₖ has the same normal
 * prior, so that no cluster is a baseline; they are reported less their mean. The labels' log-likelihood is
 *
 *   Σₖ γₖᵀTₖ − Σᵢ log Σₖ exp(xᵢᵀγₖ),  Tₖ = Σᵢ [zᵢ = k] xᵢ
 *
 * An engine fills in `totals` with the Tₖ, or their expectations.
 */
export class MembershipRegression {
  readonly state: State;
  readonly size: number;
  readonly units: number;
  /** One column of units per covariate. */
  readonly design: Float64Array;
  readonly totals: Float64Array;
  /** After `update`: log P(zᵢ = k), one column of units per cluster. */
  readonly logs: Float64Array;
  /** Added to each unit's predictors in the normalizer alone, laid out as `logs`. */
  offsets?: Float64Array;
  /** The clusters in use are the first so many. */
  private used: number;
  private readonly caseWeights?: Float64Array;
  private readonly observations: number;
  private readonly firstTuning: Float64Array;
  private readonly storage: Float64Array;
  private readonly precision: Float64Array;
  /** A step in the coefficients of cluster `current`, and one in those of all clusters. */
  private readonly single: NewtonStep;
  private readonly joint: NewtonStep;
  private current = 0;
  private readonly proposed: Float64Array;
  private readonly vectors: readonly Float64Array[];
  /** P(zᵢ = k) as `logs`, and the log normalizers. */
  private readonly shares: Float64Array;
  private readonly logTotals: Float64Array;
  private readonly weights: Float64Array;
  private readonly gradient: Float64Array;
  private readonly curvature: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly data: MembershipData,
    variance: number,
    private readonly clusters: number,
  ) {
    const size = data.columns.length;
    const units = data.columns[0].length;
    this.size = size;
    this.units = units;
    this.used = clusters;
    this.design = heap.floats(size * units);
    for (const [j, column] of data.columns.entries()) this.design.set(column, j * units);
    this.caseWeights = data.caseWeights && heap.copyOf(data.caseWeights);
    this.observations = data.caseWeights ? sum(data.caseWeights) : units;
    this.precision = (data.autoscale ? gramMatrix(data.columns, units) : identity(size)).map(
      (value) => value / variance,
    );
    [this.storage, this.proposed, this.totals] = range(3).map(() => heap.floats(clusters * size));
    this.vectors = slices(this.proposed, clusters, size);
    [this.logs, this.shares] = range(2).map(() => heap.floats(clusters * units));
    [this.logTotals, this.weights] = range(2).map(() => heap.floats(units));
    this.gradient = heap.floats(size);
    this.curvature = heap.floats(size * size);
    [this.single, this.joint] = [1, clusters].map(
      (moved) =>
        new NewtonStep({
          size: moved * size,
          quadratic: false,
          evaluate: (step, local) => this.evaluate(step, local),
          move: (step) => this.storage.set(this.propose(step)),
        }),
    );
    this.state = { coefficients: this.storage, stride: this.single.tuning };
    this.firstTuning = this.single.tuning.slice();
  }

  reset(): void {
    this.storage.fill(0);
    this.single.tuning.set(this.firstTuning);
  }

  /** Says that only the first `clusters` are left. */
  among(clusters: number): this {
    this.used = clusters;
    return this;
  }

  /** A Metropolis step for each cluster in turn. */
  draw(sweep: Sweep): void {
    for (this.current = 0; this.current < this.used; this.current++) this.single.draw(sweep);
  }

  /** A step towards the mode. Returns the log prior there, less (size/2) log 2π for each cluster. */
  mode(): number {
    this.joint.mode();
    this.proposed.set(this.storage);
    return this.logPriorPeak() + this.logPrior();
  }

  /** What `mode` returns where all coefficients are 0. */
  logPriorPeak(): number {
    const { size, precision, curvature } = this;
    cholesky(precision, curvature, size);
    return (this.clusters * logDeterminant(curvature, size)) / 2;
  }

  /** Moves to a draw from the normal approximation. */
  jump(random: Random): void {
    this.joint.jump(random);
  }

  /** log |H| of that approximation. */
  logCurvature(): number {
    const normal = new CanonicalNormal(this.storage.length);
    this.evaluate(new Float64Array(normal.size), normal);
    normal.factorize();
    return logDeterminant(normal.factor, normal.size);
  }

  /** Drops cluster k; those after it move down. */
  remove(k: number): void {
    this.storage.copyWithin(k * this.size, (k + 1) * this.size).fill(0, --this.used * this.size);
  }

  /** Sets `logs`, and what `weightOf` reads, from the coefficients. Returns the sum of the log normalizers. */
  update(): number {
    const { units, logs, logTotals } = this;
    this.proposed.set(this.storage);
    this.normalize(logs);
    for (let k = 0; k < this.used; k++) for (let i = 0; i < units; i++) logs[k * units + i] -= logTotals[i];
    return this.heap.kernels.sumOf(at(logTotals), units);
  }

  /** Unit i's prior probability of cluster k, with the offsets. Follows `update`. */
  shareOf(i: number, k: number): number {
    return this.shares[k * this.units + i];
  }

  /** Cluster k's mean prior probability over the units. Follows `update`. */
  weightOf(k: number): number {
    return (
      this.heap.kernels.sumOf(this.weighted(at(this.shares, k * this.units)), this.units) / this.observations
    );
  }

  /** Writes one cluster's weight, then its coefficients. */
  record(component: number, components: Int32Array, out: Float64Array, position: number): void {
    const { size, vectors, gradient, curvature } = this;
    if (component === components[0]) {
      this.proposed.set(this.storage);
      this.normalize(undefined, false);
    }
    out[position] = this.weightOf(component);
    if (this.data.hidden) return;
    curvature.set(vectors[component]);
    for (let k = 0; k < this.used; k++) addScaled(curvature, -1 / this.used, vectors[k], size);
    multiply(this.data.rescaling.matrix, curvature, gradient, size, size, 1);
    out.set(gradient, position + 1);
  }

  /** Without coefficients, the intercepts give these weights. */
  load({
    weights,
    membership,
  }: {
    readonly weights: readonly number[];
    readonly membership?: MembershipCoefficients;
  }): void {
    const { size, data } = this;
    const inverse = inverseOf(data.rescaling.matrix, size);
    slices(this.storage, this.clusters, size).forEach((coefficients, k) => {
      const given = Float64Array.from(
        data.names,
        (name, j) => membership?.[name][k] ?? (j === 0 ? Math.log(weights[k]) : 0),
      );
      multiply(inverse, given, coefficients, size, size, 1);
    });
  }

  /** The address of a column of units times their case weights. */
  private weighted(column: number): number {
    if (!this.caseWeights) return column;
    this.heap.kernels.multiplyEach(column, at(this.caseWeights), at(this.weights), this.units);
    return at(this.weights);
  }

  /** The first cluster that a step moves. */
  private firstOf(step: Float64Array): number {
    return step.length === this.size ? this.current : 0;
  }

  private propose(step: Float64Array): Float64Array {
    const first = this.firstOf(step) * this.size;
    this.proposed.set(this.storage);
    for (let j = 0; j < step.length; j++) this.proposed[first + j] += step[j];
    return this.proposed;
  }

  /** Sets `shares` and `logTotals` at the proposed coefficients, and copies the predictors to `predictors`. */
  private normalize(predictors?: Float64Array, withOffsets = true): void {
    const { units, shares, size } = this;
    const { kernels } = this.heap;
    for (let k = 0; k < this.used; k++)
      kernels.combine(at(this.design), units, size, units, at(this.vectors[k]), 0, at(shares, k * units));
    predictors?.set(shares);
    if (withOffsets && this.offsets) addScaled(shares, 1, this.offsets);
    kernels.softmaxRows(at(shares), units, this.used, units, at(this.logTotals));
    shares.fill(0, this.used * units);
  }

  private logPrior(): number {
    let total = 0;
    for (const vector of this.vectors) total -= quadraticForm(this.precision, vector, this.size) / 2;
    return total;
  }

  private evaluate(step: Float64Array, local: CanonicalNormal): number {
    const { size, units, gradient, precision, totals } = this;
    const { kernels } = this.heap;
    const first = this.firstOf(step);
    const proposed = this.propose(step);
    this.normalize();
    for (let k = first, row = 0; row < step.length; k++, row += size) {
      multiply(precision, this.vectors[k], gradient, size, size, 1);
      kernels.addDots(
        at(this.design),
        units,
        size,
        units,
        this.weighted(at(this.shares, k * units)),
        at(gradient),
      );
      for (let j = 0; j < size; j++) local.linear[row + j] = totals[k * size + j] - gradient[j];
      for (let l = first; l <= k; l++) this.addCurvature(k, l, local, row * local.size + (l - first) * size);
    }
    return dot(proposed, totals) - kernels.sumOf(this.weighted(at(this.logTotals)), units) + this.logPrior();
  }

  /** The block Σᵢ pᵢₖ([k = l] − pᵢₗ) xᵢxᵢᵀ, with the prior's precision on the diagonal. */
  private addCurvature(k: number, l: number, local: CanonicalNormal, corner: number): void {
    const { size, units, shares, weights, curvature } = this;
    const same = Number(k === l);
    for (let i = 0; i < units; i++) weights[i] = shares[k * units + i] * (same - shares[l * units + i]);
    this.heap.kernels.addGram(
      at(this.design),
      units,
      size,
      units,
      this.weighted(at(weights)),
      at(curvature.fill(0)),
      size,
    );
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++) {
        const entry = Math.max(a, b) * size + Math.min(a, b);
        local.precision[corner + a * local.size + b] = curvature[entry] + same * this.precision[entry];
      }
    }
  }
}
