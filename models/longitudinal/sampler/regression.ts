import { range, slices } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { at } from "../../../core/simd/heap.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import type { CanonicalNormal } from "../../../priors/normal.ts";
import type { State } from "../../../samplers/model.ts";
import { NewtonStep } from "../../../samplers/newton.ts";
import type { Outcome } from "./outcome.ts";
import type { Expansion, ParameterPrior } from "./parameter-prior.ts";

/**
 * A straight line through the state along which an outcome's parameters move, and its random effects with
 * them. Along it the predictor changes by design · step, so the conditional is that of a GLM.
 */
export interface Path {
  /** One column for each coefficient, then one for each extra parameter. Grouped rows. */
  readonly design: Float64Array;
  /** Parameters that the path adds after the outcome's own. */
  readonly extras: number;
  readonly extrasVary: boolean;
  /** Whether `expand` is quadratic in the step. */
  readonly quadratic: boolean;
  /** Gets ready to start from the current state in these clusters. */
  prepare(clusters: readonly number[]): void;
  /** Cluster g's share of the log prior of the random effects after `step`, with derivatives added to `local`. */
  expand(g: number, step: Float64Array, local: Expansion): number;
  /** Moves cluster g's random effects along. */
  move(g: number, step: Float64Array): void;
}

/** Parameters that move together. positions[c][j] is where entry j of cluster c is in the step, or −1. */
interface Subset {
  readonly size: number;
  readonly clusters: readonly number[];
  readonly positions: readonly Int32Array[];
}

/** Newton proposals are seldom accepted beyond this many parameters; exact draws only get costly. */
const MOST_PROPOSED = 32;
const MOST_DRAWN = 128;
const ROWS_PER_BLOCK = 1024;

function subsetOf(
  varies: readonly boolean[],
  clusters: readonly number[],
  withShared: boolean,
  withOwn: boolean,
): Subset {
  const own = varies.filter(Boolean).length;
  const start = withShared ? varies.length - own : 0;
  const positions = clusters.map((_, c) => {
    let [nextShared, nextOwn] = [0, start + c * own];
    return Int32Array.from(varies, (isOwn) =>
      isOwn ? (withOwn ? nextOwn++ : -1) : withShared ? nextShared++ : -1,
    );
  });
  return { size: start + (withOwn ? clusters.length * own : 0), clusters, positions };
}

/** All parameters at once where the clusters share some and they are few; else the shared ones, then each cluster. */
function subsetsOf(varies: readonly boolean[], clusters: number, most: number): Subset[] {
  const all = range(clusters);
  const together = subsetOf(varies, all, true, true);
  if (varies.includes(false) && (clusters === 1 || together.size <= most)) return [together];
  const subsets = [subsetOf(varies, all, true, false), ...all.map((g) => subsetOf(varies, [g], false, true))];
  return subsets.filter(({ size }) => size > 0);
}

/** The conditional of one outcome's thresholds and coefficients along a path, by Newton steps. */
export class Regression implements Conditional {
  readonly state: State;
  private readonly subsets: readonly Subset[];
  private readonly steps: readonly NewtonStep[];
  /** A step for each cluster's own parameters, where clusters come and go. */
  private readonly singles: readonly { subset: Subset; step: NewtonStep; distance: Float64Array }[];
  private readonly local: Expansion;
  /** One cluster's step, and its parameters after it. */
  private readonly step: Float64Array;
  private readonly proposed: Float64Array;
  /** For each free threshold, minus the second derivative of each row's likelihood in it and η. */
  private readonly crosses: readonly Float64Array[];

  constructor(
    private readonly outcome: Outcome,
    private readonly prior: ParameterPrior,
    private readonly path: Path,
    /** Whether clusters come and go. Empty ones are then drawn from the prior by another block. */
    private readonly mayBeEmpty: boolean,
  ) {
    const { heap, shape, grouped, grouping } = outcome;
    const own = shape.thresholds + shape.coefficients;
    const size = own + path.extras;
    const quadratic = outcome.isNormal && path.quadratic;
    const varies = range(size).map((j) => (j < own ? outcome.varies(j) : path.extrasVary));
    const most = quadratic ? MOST_DRAWN : mayBeEmpty ? 0 : MOST_PROPOSED;
    this.subsets = subsetsOf(varies, grouping.clusters, most).filter(
      ({ positions }) => path.extras === 0 || positions[0][own] >= 0,
    );
    const stepOf = (subset: Subset): NewtonStep =>
      new NewtonStep({
        size: subset.size,
        quadratic,
        evaluate: (step, normal) => this.evaluate(subset, step, normal),
        move: (step) => this.move(subset, step),
      });
    this.steps = this.subsets.map(stepOf);
    const singles = range(mayBeEmpty ? grouping.clusters : 0).map((g) => subsetOf(varies, [g], false, true));
    this.singles = singles.map((subset) => ({
      subset,
      step: stepOf(subset),
      distance: new Float64Array(subset.size),
    }));
    this.state = Object.fromEntries(this.steps.map(({ stride }, s) => [`stride${s}`, stride]));
    this.local = { size, gradient: heap.floats(size), curvature: heap.floats(size * size) };
    this.step = heap.floats(size);
    this.proposed = new Float64Array(own);
    this.crosses = slices(heap.floats(shape.thresholds * grouped.stride), shape.thresholds, grouped.stride);
  }

  draw(sweep: Sweep): void {
    this.outcome.predict();
    for (let s = 0; s < this.steps.length; s++) {
      const { clusters } = this.subsets[s];
      if (this.mayBeEmpty && clusters.length === 1 && this.outcome.grouping.sizes[clusters[0]] === 0)
        continue;
      this.path.prepare(clusters);
      this.steps[s].draw(sweep);
    }
  }

  mode(): number {
    this.outcome.predict();
    for (let s = 0; s < this.steps.length; s++) {
      this.path.prepare(this.subsets[s].clusters);
      this.steps[s].mode();
    }
    return 0;
  }

  /** One uphill step in cluster g's own parameters. */
  climbCluster(g: number): void {
    this.outcome.predict(g);
    this.path.prepare(this.singles[g].subset.clusters);
    this.singles[g].step.mode();
  }

  /** `NewtonStep.jump` in cluster g's own parameters, to those in `to` if it is given. */
  jumpCluster(g: number, random: Random, to?: Float64Array): number {
    const { subset, step, distance } = this.singles[g];
    subset.positions[0].forEach((position, j) => {
      if (to && position >= 0) distance[position] = to[j] - this.outcome.parameters[g][j];
    });
    this.outcome.predict(g);
    this.path.prepare(subset.clusters);
    return step.jump(random, to && distance);
  }

  /** Takes one cluster's part of a subset's step. Returns whether it moves anything. */
  private takeStep(positions: Int32Array, step: Float64Array): boolean {
    let moves = false;
    for (let j = 0; j < positions.length; j++) {
      this.step[j] = positions[j] < 0 ? 0 : step[positions[j]];
      moves ||= this.step[j] !== 0;
    }
    return moves;
  }

  /** out = η + design · step, in cluster g's rows. */
  private shiftPredictor(g: number, out: Float64Array): void {
    const { grouped, shape, eta, heap } = this.outcome;
    const from = grouped.first[g];
    const columns = this.local.size - shape.thresholds;
    const rows = grouped.first[g + 1] - from;
    const step = at(this.step, shape.thresholds);
    heap.kernels.combine(
      at(this.path.design, from),
      grouped.stride,
      columns,
      rows,
      step,
      at(eta, from),
      at(out, from),
    );
  }

  private evaluate({ clusters, positions }: Subset, step: Float64Array, normal: CanonicalNormal): number {
    const { outcome, local, proposed } = this;
    const { grouped, likelihood } = outcome;
    const { size, gradient, curvature } = local;
    let logDensity = 0;
    for (let c = 0; c < clusters.length; c++) {
      const g = clusters[c];
      const where = positions[c];
      const moves = this.takeStep(where, step);
      for (let j = 0; j < proposed.length; j++) proposed[j] = outcome.parameters[g][j] + this.step[j];
      if (!likelihood.configure(proposed, outcome.precisions[g])) return -Infinity;
      gradient.fill(0);
      curvature.fill(0);
      logDensity += this.prior.expand(g, proposed, local) + this.path.expand(g, this.step, local);
      if (moves) this.shiftPredictor(g, outcome.trial);
      const block = ROWS_PER_BLOCK * likelihood.predictors;
      for (let from = grouped.first[g]; from < grouped.first[g + 1]; from += block) {
        logDensity += this.expandRows(
          moves ? outcome.trial : outcome.eta,
          from,
          Math.min(from + block, grouped.first[g + 1]),
        );
      }
      for (let j = 0; j < size; j++) {
        if (where[j] < 0) continue;
        normal.linear[where[j]] += gradient[j];
        normal.precision[where[j] * (normal.size + 1)] += curvature[j * size + j];
        for (let k = 0; k < j; k++) {
          if (where[k] < 0) continue;
          const entry = Math.max(where[j], where[k]) * normal.size + Math.min(where[j], where[k]);
          normal.precision[entry] += curvature[j * size + k] + curvature[k * size + j];
        }
      }
    }
    return logDensity;
  }

  /** The log-likelihood of some rows; adds the gradient Dᵀs and the curvature DᵀW D. */
  private expandRows(eta: Float64Array, from: number, to: number): number {
    const { grouped, likelihood, scratch, shape, heap } = this.outcome;
    const { size, gradient, curvature } = this.local;
    const { stride } = grouped;
    const first = shape.thresholds;
    const columns = size - first;
    const design = at(this.path.design, from);
    likelihood.evaluate(grouped.y, eta, from, to);
    heap.kernels.addDots(design, stride, columns, to - from, at(likelihood.score, from), at(gradient, first));
    for (let j = 0; j < columns; j++) {
      likelihood.weigh(design + 8 * j * stride, from, to, at(scratch));
      heap.kernels.addDots(
        design,
        stride,
        j + 1,
        to - from,
        at(scratch),
        at(curvature, (first + j) * size + first),
      );
    }
    if (first > 0) this.expandThresholds(from, to);
    for (let k = 0; k < first; k++) {
      heap.kernels.addDots(
        design,
        stride,
        columns,
        to - from,
        at(this.crosses[k], from),
        at(curvature, k * size + first),
      );
    }
    return likelihood.total(from, to);
  }

  /** Level y lies between the free thresholds y − 2 and y − 1, where those exist. */
  private expandThresholds(from: number, to: number): void {
    const { crosses } = this;
    const { size, gradient, curvature } = this.local;
    const { y } = this.outcome.grouped;
    const { score, curvature: rowCurvature, lowScore, lowCross, boundsCross } = this.outcome.likelihood;
    for (let k = 0; k < crosses.length; k++) crosses[k].fill(0, from, to);
    for (let row = from; row < to; row++) {
      const high = (y[row] | 0) - 1;
      if (high < 0) continue;
      const low = high - 1;
      if (low >= 0) {
        crosses[low][row] = lowCross[row];
        gradient[low] += lowScore[row];
        curvature[low * size + low] -= lowCross[row] + boundsCross[row];
      }
      if (high === crosses.length) continue;
      const highCross = -rowCurvature[row] - lowCross[row];
      crosses[high][row] = highCross;
      gradient[high] -= score[row] + lowScore[row];
      curvature[high * size + high] -= highCross + boundsCross[row];
      if (low >= 0) curvature[high * size + low] += boundsCross[row];
    }
  }

  private move({ clusters, positions }: Subset, step: Float64Array): void {
    for (let c = 0; c < clusters.length; c++) {
      const parameters = this.outcome.parameters[clusters[c]];
      this.takeStep(positions[c], step);
      for (let j = 0; j < parameters.length; j++) parameters[j] += this.step[j];
      if (this.subsets.length > 1) this.shiftPredictor(clusters[c], this.outcome.eta);
      this.path.move(clusters[c], this.step);
    }
  }
}
