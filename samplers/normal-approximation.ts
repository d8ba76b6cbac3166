// A normal approximation of any smooth density, by the ELBO on fixed draws (Giordano, Ingram and Broderick 2024).
import { range, slices } from "../core/arrays.ts";
import { addScaled, dot, setScaled } from "../core/dense.ts";
import { Random } from "../core/random.ts";
import { LOG_2PI } from "../core/special.ts";
import type { Tree } from "../core/tree-matrix.ts";
import { climb } from "./quasi-newton.ts";

/** A log density, which writes its gradient if it is given room. */
export type Target = (position: Float64Array, gradient?: Float64Array) => number;

/** Pairs of draws beyond the least that can have the right covariance. */
const SPARE_PAIRS = 48;
/** The metric need only be rough, so it takes the first few draws. */
const METRIC_DRAWS = 16;
const CLIMBING_STEPS = 12;
/** No step is tried for a smaller gain than this. */
const LEAST_GAIN = 1e-9;
/** Nor is a round of steps kept for less than this where there are draws, which leave a far larger error. */
const LEAST_ROUND = 1e-5;
/** Without points, nor for less than this share of what fitting C to the accidents of the draws gains, about height²/draws. */
const LEAST_SHARE = 1e-3;
/** The step of a difference of gradients, in units of the metric. */
const DIFFERENCE = 1e-5;
/** Where the objective is flat, the metric grows tenfold at a time. */
const LEAST_CURVATURE = 0.01;
/** A start is pulled towards the origin while its log density is this many times lower, as where an exponential is huge. */
const ABSURD = 100;
const LAPLACE_ROUNDS = 40;
/** A point is not determined if the other coordinates leave less than this share of its curvature. */
const COLLINEAR = 1e-9;
/** A point's curvature times its square: below the first it may still be rising, and below the second it is flat. */
const FAINT = 1e-2;
const FLAT = 1e-6;

/**
 * Standard draws z, of which −z are draws too. Each coordinate has the variance 1 exactly, and no covariance with its
 * ancestors, so their average is exact for a quadratic that has the tree's pattern. They are a rule of integration,
 * the same for every seed, so that fits compare. The first `points` coordinates are 0.
 */
function baseDraws(tree: Tree, points: number): Float64Array[] {
  const { size, starts, columns } = tree;
  const pairs = tree.height + SPARE_PAIRS;
  const random = new Random("base draws");
  const rows = slices(new Float64Array(size * pairs), size, pairs);
  for (const row of tree.order.filter((row) => row >= points)) {
    const own = rows[row];
    for (let s = 0; s < pairs; s++) own[s] = random.normal();
    for (let e = starts[row]; e < tree.diagonal(row); e++)
      addScaled(own, -dot(own, rows[columns[e]]) / pairs, rows[columns[e]]);
    setScaled(own, Math.sqrt(pairs / dot(own, own)), own);
  }
  return range(pairs).flatMap((s) => [1, -1].map((sign) => Float64Array.from(rows, (row) => sign * row[s])));
}

/**
 * q is the law of μ + Cz, with C triangular in a tree's pattern. The objective is
 *
 *   mean over the draws of log p(μ + Cz) + Σ log Cᵢᵢ + (d/2)(1 + log 2π)
 *
 * The first `points` coordinates have no spread, and so are maximized over.
 */
export class NormalApproximation {
  readonly mean: Float64Array;
  /** C. For a point, its row and column are those of I. */
  readonly factor: Float64Array;
  /** With points: a matrix M under which the objective in μ + Mv has about the curvature 1. Without, C serves. */
  private readonly metric: Float64Array;
  readonly draws: readonly Float64Array[];
  private readonly position: Float64Array;
  private readonly slope: Float64Array;

  constructor(
    private readonly tree: Tree,
    private readonly target: Target,
    private readonly points: number,
  ) {
    [this.mean, this.position, this.slope] = range(3).map(() => new Float64Array(tree.size));
    this.factor = tree.identity();
    this.metric = points > 0 ? tree.identity() : this.factor;
    this.draws = points < tree.size ? baseDraws(tree, points) : [new Float64Array(tree.size)];
  }

  get state(): Float64Array[] {
    return [...new Set([this.mean, this.factor, this.metric])];
  }

  /** Starts with a small spread about the mean, or with `laplace` from the curvature at the nearest peak. */
  start(laplace: boolean): void {
    const { tree, factor, points } = this;
    const atOrigin = this.target(new Float64Array(tree.size));
    for (let tries = 0; tries < 50 && this.target(this.mean) < -ABSURD * (1 + Math.abs(atOrigin)); tries++)
      setScaled(this.mean, 0.5, this.mean);
    if (points === tree.size) return;
    const peak = new NormalApproximation(tree, this.target, tree.size);
    peak.mean.set(this.mean);
    for (let round = 0; laplace && round < LAPLACE_ROUNDS; round++) if (!peak.improve()) break;
    peak.fitMetric();
    this.mean.set(peak.mean);
    const spread = range(tree.size).slice(points);
    if (laplace && points === 0) factor.set(peak.metric);
    else
      for (const row of spread)
        factor[tree.diagonal(row)] = 0.3 * Math.min(peak.metric[tree.diagonal(row)], 1);
    // Far from normal, the draws can reach where the density is next to nothing.
    for (let height = this.objective(), tries = 0; tries < 50; tries++) {
      const kept = factor.slice();
      setScaled(factor.subarray(tree.starts[points]), 1 / 3, factor.subarray(tree.starts[points]));
      const narrower = this.objective();
      if (height > -Infinity && narrower <= height) {
        factor.set(kept);
        return;
      }
      height = narrower;
    }
  }

  objective(): number {
    return this.evaluate(this.mean, this.factor);
  }

  /** The position that a standard draw stands for, until the next call. */
  at(z: Float64Array): Float64Array {
    this.tree.map(this.mean, this.factor, z, this.position);
    return this.position;
  }

  /** Writes a new standard draw, and returns log q where it leads. */
  draw(random: Random, z: Float64Array): number {
    const { size } = this.tree;
    for (let i = this.points; i < size; i++) z[i] = random.normal();
    return (size - this.points - dot(z, z)) / 2 - this.entropy(this.factor);
  }

  /**
   * Some steps uphill, in the v and T of μ + Mv and CT, where the objective is about as curved one way as another.
   * T has logs on its diagonal. Returns whether they gained anything.
   */
  improve(): boolean {
    const { tree, points, mean, factor, metric } = this;
    const { size } = tree;
    if (points > 0) this.fitMetric();
    const entries = points < size ? factor.length : 0;
    const [trialMean, meanSlope] = range(2).map(() => new Float64Array(size));
    const [trialFactor, change, factorSlope] = range(3).map(() => factor.slice());
    const unpack = (step: Float64Array): void => {
      tree.map(mean, metric, step, trialMean);
      if (entries === 0) return;
      change.set(step.subarray(size));
      for (let row = 0; row < size; row++) change[tree.diagonal(row)] = Math.exp(change[tree.diagonal(row)]);
      tree.multiply(factor, change, trialFactor);
    };
    const objective = (step: Float64Array, gradient: Float64Array): number => {
      unpack(step);
      const height = this.evaluate(trialMean, trialFactor, meanSlope, entries > 0 ? factorSlope : undefined);
      tree.pullBack(metric, meanSlope, gradient);
      if (entries === 0) return height;
      const own = gradient.subarray(size);
      tree.multiplyTransposed(factor, factorSlope, own);
      own.fill(0, 0, tree.starts[points]);
      for (let row = points; row < size; row++)
        own[tree.diagonal(row)] = own[tree.diagonal(row)] * change[tree.diagonal(row)] + 1;
      return height;
    };
    const step = new Float64Array(size + entries);
    const before = this.objective();
    const after = climb(objective, step, {
      maxIterations: CLIMBING_STEPS,
      tolerance: LEAST_GAIN,
      whitened: true,
    });
    const accidental = points === 0 ? tree.height ** 2 / this.draws.length : 0;
    if (!(after - before > (entries > 0 ? Math.max(LEAST_ROUND, LEAST_SHARE * accidental) : 0))) return false;
    unpack(step);
    mean.set(trialMean);
    factor.set(trialFactor);
    return true;
  }

  /** A point in which the objective has no peak here: it is flat, alone or with others, or it still rises. */
  undetermined(): number | undefined {
    const { tree, points, mean } = this;
    if (points === 0 || !tree.complete) return undefined;
    const curvature = this.curvature(this.draws);
    const flat = new Set<number>();
    tree.factorize(curvature, (square, row) => {
      if (!(square > LEAST_CURVATURE ** 2)) flat.add(row);
      return flat.has(row) ? 1 : square;
    });
    // With H the curvature in μ itself, H⁻¹ = spread · spreadᵀ.
    const [spread, precision] = range(2).map(() => this.metric.slice());
    tree.multiply(this.metric, tree.inverse(curvature), spread);
    const root = tree.inverse(spread);
    tree.multiplyTransposed(root, root, precision);
    const height = this.objective();
    return range(points).find((row) => {
      const own = spread.subarray(tree.starts[row], tree.starts[row + 1]);
      const alone = precision[tree.diagonal(row)];
      if (flat.has(row) || !(dot(own, own) * alone < 1 / COLLINEAR)) return true;
      const fall = alone * mean[row] ** 2;
      if (Math.abs(mean[row]) < 1 || fall > FAINT) return false;
      return fall < FLAT || this.evaluate(mean.with(row, 2 * mean[row]), this.factor) >= height - LEAST_GAIN;
    });
  }

  private entropy(factor: Float64Array): number {
    let total = 0;
    for (let row = this.points; row < this.tree.size; row++)
      total += Math.log(factor[this.tree.diagonal(row)]) + (1 + LOG_2PI) / 2;
    return total;
  }

  /** The slope in C leaves out the entropy's. */
  private evaluate(
    mean: Float64Array,
    factor: Float64Array,
    meanSlope?: Float64Array,
    factorSlope?: Float64Array,
    draws = this.draws,
  ): number {
    const { tree, position, slope } = this;
    let total = 0;
    meanSlope?.fill(0);
    factorSlope?.fill(0);
    for (const z of draws) {
      tree.map(mean, factor, z, position);
      total += this.target(position, meanSlope && slope);
      if (!(total > -Infinity)) return -Infinity;
      if (!meanSlope) continue;
      setScaled(slope, 1 / draws.length, slope);
      addScaled(meanSlope, 1, slope);
      if (factorSlope) tree.addOuter(factorSlope, slope, z);
    }
    total = total / draws.length + this.entropy(factor);
    return Number.isFinite(total) ? total : -Infinity;
  }

  /** Minus the second derivatives in the v of μ + Mv. Rows of one depth share no entry, so they take one difference together. */
  private curvature(draws: readonly Float64Array[]): Float64Array {
    const { tree, mean, factor, metric } = this;
    const { size, starts } = tree;
    const [step, moved, meanSlope, before, after] = range(5).map(() => new Float64Array(size));
    const slopeAt = (out: Float64Array): boolean => {
      tree.map(mean, metric, step, moved);
      const height = this.evaluate(moved, factor, meanSlope, undefined, draws);
      tree.pullBack(metric, meanSlope, out);
      return height > -Infinity && out.every(Number.isFinite);
    };
    const curvature = tree.identity();
    if (!slopeAt(before)) return curvature;
    for (let depth = 0; depth < tree.height; depth++) {
      for (let row = 0; row < size; row++)
        step[row] = starts[row] + depth === tree.diagonal(row) ? DIFFERENCE : 0;
      if (!slopeAt(after)) continue;
      for (let row = 0; row < size; row++)
        if (starts[row] + depth < starts[row + 1])
          curvature[starts[row] + depth] = (before[row] - after[row]) / DIFFERENCE;
    }
    return curvature;
  }

  private fitMetric(): void {
    const { tree, metric } = this;
    const root = this.curvature(this.draws.slice(0, METRIC_DRAWS));
    tree.factorize(root, (square) => Math.max(Math.abs(square), LEAST_CURVATURE));
    const product = metric.slice();
    tree.multiply(metric, tree.inverse(root), product);
    const sound =
      product.every(Number.isFinite) && tree.order.every((row) => product[tree.diagonal(row)] > 0);
    metric.set(sound ? product : tree.identity());
  }
}
