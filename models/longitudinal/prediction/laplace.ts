import { range, sum } from "../../../core/arrays.ts";
import {
  cholesky,
  dot,
  identity,
  invertCholesky,
  logDeterminant,
  quadraticForm,
} from "../../../core/dense.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import type { Estimates } from "../parameters.ts";
import type { OutcomeRows } from "./outcome-rows.ts";

const MOST_ITERATIONS = 200;
/** A unit is at its mode when a Newton step would gain less than this. */
const TOLERANCE = 1e-12;

/** An outcome, and where its random effects stand in the order used here. */
export interface Placed {
  readonly rows: OutcomeRows;
  readonly first: number;
  /** The sums of `UnitSums` at the mode. */
  readonly sums: Float64Array;
}

/**
 * The normal approximation to each unit's random effects in one cluster, by Newton's method for all units
 * at once. Each unit stops by itself, so its answer does not depend on the others.
 *
 * Effects of normal outcomes come first here. The integrand is exactly normal in them, and with this order
 * the factor's last rows describe the others with them integrated out.
 */
export class Laplace {
  readonly placed: readonly Placed[];
  readonly size: number;
  /** Each effect's position in the model's own order. */
  readonly positions: readonly number[];
  /** A column of units per effect. Each fit starts from the last one's. */
  readonly modes: Float64Array;
  /** For each unit in turn, the Cholesky factor of the curvature at its mode. */
  readonly factors: Float64Array;
  /** Laplace's approximation of each unit's log density, every constant included. */
  readonly logDensities: Float64Array;
  private readonly steps: Float64Array;
  private readonly heights: Float64Array;
  private readonly done: Uint8Array;
  private readonly precision: Float64Array;
  private readonly normal: CanonicalNormal;
  private readonly point: Float64Array;

  constructor(
    heap: Heap,
    outcomes: readonly OutcomeRows[],
    readonly units: number,
    private readonly cluster: number,
  ) {
    const effectsBefore = (list: readonly OutcomeRows[], rows: OutcomeRows): number =>
      sum(list.slice(0, list.indexOf(rows)).map(({ shape }) => shape.effects));
    const ordered = outcomes.toSorted((a, b) => Number(b.law.quadratic) - Number(a.law.quadratic));
    this.placed = ordered.map((rows) => ({
      rows,
      first: effectsBefore(ordered, rows),
      sums: rows.sums.allocate(),
    }));
    this.positions = ordered.flatMap((rows) =>
      range(rows.shape.effects).map((j) => effectsBefore(outcomes, rows) + j),
    );
    const size = this.positions.length;
    this.size = size;
    this.modes = heap.floats(size * units);
    this.steps = new Float64Array(size * units);
    this.factors = new Float64Array(size * size * units);
    this.logDensities = new Float64Array(units);
    this.heights = new Float64Array(units);
    this.done = new Uint8Array(units);
    this.precision = identity(size);
    this.normal = new CanonicalNormal(size);
    this.point = new Float64Array(size);
  }

  /** Makes the outcomes' rows take this cluster's parameters. */
  configure(estimates: Estimates): void {
    for (const { rows } of this.placed) rows.configure(estimates, this.cluster);
  }

  fit(estimates: Estimates): void {
    const { size, precision, positions } = this;
    this.configure(estimates);
    precision.set(
      positions.flatMap((i) => positions.map((j) => estimates.randomCovariance[this.cluster][i][j])),
    );
    cholesky(precision, precision, size);
    const priorPeak = -logDeterminant(precision, size) / 2;
    invertCholesky(precision, precision, size);
    this.done.fill(0);
    this.heights.fill(-Infinity);
    this.steps.fill(0);
    this.logDensities.fill(-Infinity);
    for (let iteration = 0; iteration < MOST_ITERATIONS && this.done.includes(0); iteration++) {
      for (const { rows, first, sums } of this.placed) {
        rows.evaluate(this.modes, first);
        rows.sums.write(sums);
      }
      for (let i = 0; i < this.units; i++) if (!this.done[i]) this.advance(i, priorPeak);
    }
  }

  /** Takes a Newton step for unit i, or takes back half of the last one if that went downhill. */
  private advance(i: number, priorPeak: number): void {
    const { size, units, modes, steps, normal, point } = this;
    const height = this.expand(i);
    if (!(height >= this.heights[i] - 1e-9 * (1 + Math.abs(height)) && normal.factorize())) {
      for (let j = i; j < size * units; j += units) {
        steps[j] /= 2;
        modes[j] -= steps[j];
      }
      return;
    }
    this.heights[i] = height;
    this.logDensities[i] = height + priorPeak + normal.logNormalizer();
    this.factors.set(normal.factor, i * size * size);
    normal.mean(point);
    if (dot(point, normal.linear) < TOLERANCE * (1 + Math.abs(height))) {
      this.done[i] = 1;
      return;
    }
    for (let j = 0; j < size; j++) {
      steps[j * units + i] = point[j];
      modes[j * units + i] += point[j];
    }
  }

  /** Unit i's log-likelihood less bᵀΩb/2 at its current effects. Leaves the derivatives in `normal`. */
  private expand(i: number): number {
    const { size, units, precision, normal, point } = this;
    for (let j = 0; j < size; j++) point[j] = this.modes[j * units + i];
    for (let j = 0; j < size; j++) {
      normal.linear[j] = 0;
      for (let k = 0; k < size; k++) {
        normal.linear[j] -= precision[j * size + k] * point[k];
        normal.precision[j * size + k] = precision[j * size + k];
      }
    }
    let height = -quadraticForm(precision, point, size) / 2;
    for (const { rows, first, sums } of this.placed) {
      const { effects } = rows.shape;
      height += sums[i] + rows.constants[i];
      for (let j = 0, entry = 1 + effects; j < effects; j++) {
        normal.linear[first + j] += sums[(1 + j) * units + i];
        for (let k = 0; k <= j; k++)
          normal.precision[(first + j) * size + first + k] += sums[entry++ * units + i];
      }
    }
    return height;
  }
}
