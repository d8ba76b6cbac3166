import { quantile, range } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { at } from "../../../core/simd/heap.ts";
import { areOrdered } from "../../../distributions/outcome/ordinal.ts";
import type { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import type { State } from "../../../samplers/model.ts";
import { NewtonStep, type SmoothTarget } from "../../../samplers/newton.ts";
import type { Outcome } from "../blocks/outcome.ts";
import { type Expansion, expansionOn } from "../blocks/parameter-prior.ts";
import { RowExpansion } from "../blocks/row-expansion.ts";
import type { LateEntry } from "../events/late-entry.ts";
import { GapTarget } from "./gaps.ts";
import type { OutcomeShard } from "./outcome-shard.ts";
import type { OutcomePlace } from "./shard.ts";
import { type Role, type Subset, scalesIn, subsetOf, subsetsOf } from "./subsets.ts";

/**
 * A straight line through the state along which an outcome's parameters move, and its random effects with
 * them. Along it the predictor changes by design · step, so the conditional is that of a GLM.
 */
export interface Path {
  /** One column for each coefficient, then one for each extra parameter. Grouped rows. */
  design(rows: OutcomeShard): Float64Array;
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

/** Newton proposals are seldom accepted beyond this many parameters; exact draws only get costly. */
const MOST_PROPOSED = 32;
const MOST_DRAWN = 128;
const ROWS_PER_BLOCK = 1024;

/** A path that moves no random effect. */
export const PLAIN_PATH: Path = {
  design: ({ grouped }) => grouped.fixed,
  extras: 0,
  extrasVary: false,
  quadratic: true,
  prepare() {},
  expand: () => 0,
  move() {},
};

/** How a sweep moves the thresholds: as they are, by their gaps, or not at all. */
export type Thresholds = "plain" | "gaps" | "held";

/** With so many free thresholds, some levels are rare, and the thresholds get a move of their own. */
export const isLongScale = ({ shape }: Outcome): boolean => shape.thresholds >= 5;

/** The threshold below which half the observations lie, among the free ones. */
function middleThreshold({ data, shape }: Outcome): number {
  const level = quantile(data.observations.y.toSorted(), 0.5);
  return Math.min(Math.floor(level) - 1, shape.thresholds - 1);
}

/** The conditional of one outcome's thresholds and coefficients along a path, by Newton steps. */
export class Regression implements Conditional {
  readonly state: State;
  private readonly subsets: readonly Subset[];
  private readonly steps: readonly NewtonStep[];
  /** A step for each cluster's own parameters, where clusters come and go. */
  private readonly singles: readonly { subset: Subset; step: NewtonStep; distance: Float64Array }[];
  private readonly local: Expansion;
  /** For each cluster of a subset: the log-likelihood of its rows, and their part of `local`. */
  private readonly sums: Float64Array;
  /** One cluster's step, and its parameters after it. */
  private readonly step: Float64Array;
  private readonly proposed: Float64Array;
  private readonly kept: Float64Array;
  private readonly expansion: RowExpansion;

  constructor(
    private readonly place: OutcomePlace,
    private readonly path: Path,
    /** Whether clusters come and go. Empty ones are then drawn from the prior by another block. */
    private readonly mayBeEmpty: boolean,
    thresholds: Thresholds = "plain",
  ) {
    const { outcome, index } = place;
    const { heap, shards, sizes } = place.units;
    const own = outcome.size;
    const size = own + path.extras;
    const quadratic = outcome.law.quadratic && path.quadratic;
    const roles = range(size).map(
      (j): Role => ((j < own ? outcome.varies(j) : path.extrasVary) ? "own" : "shared"),
    );
    const moved = thresholds === "held" ? [...roles].fill("held", 0, outcome.shape.thresholds) : roles;
    const most = quadratic ? MOST_DRAWN : mayBeEmpty ? 0 : thresholds === "gaps" ? MOST_DRAWN : MOST_PROPOSED;
    this.subsets = subsetsOf(moved, sizes.length, most).filter(({ positions }) =>
      thresholds === "gaps" ? positions[0][0] >= 0 : path.extras === 0 || positions[0][own] >= 0,
    );
    const targetOf = (subset: Subset): SmoothTarget => ({
      size: subset.size,
      quadratic,
      evaluate: (step, normal) => this.evaluate(subset, step, normal),
      move: (step) => this.move(subset, step),
    });
    const stepOf = (subset: Subset): NewtonStep => new NewtonStep(targetOf(subset));
    const gapStepOf = (subset: Subset): NewtonStep =>
      new NewtonStep(new GapTarget(targetOf(subset), scalesIn(subset, outcome), middleThreshold(outcome)));
    this.steps = this.subsets.map(thresholds === "gaps" ? gapStepOf : stepOf);
    const singles = range(mayBeEmpty ? sizes.length : 0).map((g) => subsetOf(roles, [g], "own"));
    this.singles = singles.map((subset) => ({
      subset,
      step: stepOf(subset),
      distance: new Float64Array(subset.size),
    }));
    this.state = Object.fromEntries(this.steps.map(({ tuning }, s) => [`stride${s}`, tuning]));
    this.local = expansionOn(heap, size);
    this.sums = new Float64Array(sizes.length * (1 + this.local.storage.length));
    shards.reserve(this.sums.length);
    this.step = heap.floats(size);
    this.proposed = new Float64Array(own);
    this.kept = outcome.storage.slice();
    this.expansion = new RowExpansion(
      heap,
      shards.all[0].outcomes[index].bench.likelihood,
      outcome.shape.thresholds,
    );
  }

  draw(sweep: Sweep): void {
    this.predict();
    for (let s = 0; s < this.steps.length; s++) {
      const { clusters } = this.subsets[s];
      if (this.mayBeEmpty && clusters.length === 1 && this.place.units.sizes[clusters[0]] === 0) continue;
      this.path.prepare(clusters);
      this.steps[s].draw(sweep);
    }
  }

  mode(): number {
    this.predict();
    for (let s = 0; s < this.steps.length; s++) {
      this.path.prepare(this.subsets[s].clusters);
      this.steps[s].mode();
    }
    return 0;
  }

  /** One uphill step in cluster g's own parameters. */
  climbCluster(g: number): void {
    this.predict(g);
    this.path.prepare(this.singles[g].subset.clusters);
    this.singles[g].step.mode();
  }

  /** `NewtonStep.jump` in cluster g's own parameters, to those in `to` if it is given. */
  jumpCluster(g: number, random: Random, to?: Float64Array): number {
    const { subset, step, distance } = this.singles[g];
    subset.positions[0].forEach((position, j) => {
      if (to && position >= 0) distance[position] = to[j] - this.place.outcome.parameters[g][j];
    });
    this.predict(g);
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

  private predict(cluster?: number): void {
    this.place.units.shards.each(({ outcomes }) => outcomes[this.place.index].predict(cluster));
  }

  /** out = η + design · step, in cluster g's rows. */
  private shiftPredictor(rows: OutcomeShard, g: number, out: Float64Array): void {
    const { grouped, shape, eta, heap, first } = rows;
    const from = first[g];
    const design = at(this.path.design(rows), from);
    const columns = this.local.size - shape.thresholds;
    const step = at(this.step, shape.thresholds);
    heap.kernels.combine(
      design,
      grouped.stride,
      columns,
      first[g + 1] - from,
      step,
      at(eta, from),
      at(out, from),
    );
  }

  /** Takes cluster g's part of a step, and sets `proposed`. Returns whether it moves anything. */
  private propose(g: number, positions: Int32Array, step: Float64Array): boolean {
    const { proposed } = this;
    const moves = this.takeStep(positions, step);
    for (let j = 0; j < proposed.length; j++)
      proposed[j] = this.place.outcome.parameters[g][j] + this.step[j];
    return moves;
  }

  /** Writes one shard's part of `sums`. */
  private expandRows(
    rows: OutcomeShard,
    { clusters, positions }: Subset,
    step: Float64Array,
    sums: Float64Array,
  ): void {
    const { local } = this;
    const { grouped, first, outcome } = rows;
    const { likelihood, trial } = rows.bench;
    const block = ROWS_PER_BLOCK * likelihood.predictors;
    for (let c = 0, start = 0; c < clusters.length; c++, start += 1 + local.storage.length) {
      const g = clusters[c];
      if (first[g] === first[g + 1]) continue;
      const moves = this.propose(g, positions[c], step);
      if (!outcome.configure(likelihood, g, this.proposed)) return;
      if (moves) this.shiftPredictor(rows, g, trial);
      local.storage.fill(0);
      for (let from = first[g]; from < first[g + 1]; from += block) {
        const to = Math.min(from + block, first[g + 1]);
        likelihood.evaluate(grouped, moves ? trial : rows.eta, from, to);
        this.expansion.addCoefficients(grouped, this.path.design(rows), from, to, local);
        if (outcome.shape.thresholds > 0 && positions[c][0] >= 0)
          this.expansion[isLongScale(outcome) ? "addManyThresholds" : "addThresholds"](
            grouped,
            this.path.design(rows),
            from,
            to,
            local,
          );
        sums[start] += likelihood.total(from, to);
      }
      sums.set(local.storage, start + 1);
    }
  }

  private evaluate(subset: Subset, step: Float64Array, normal: CanonicalNormal): number {
    const { local, proposed, sums } = this;
    const { units, outcome, prior, index } = this.place;
    const { clusters, positions } = subset;
    const { size, gradient, curvature, storage } = local;
    const width = 1 + storage.length;
    units.shards.sum(
      sums,
      ({ outcomes }, part) => this.expandRows(outcomes[index], subset, step, part),
      clusters.length * width,
    );
    let logDensity = this.place.lateEntry ? this.entryTerm(this.place.lateEntry, subset, step) : 0;
    for (let c = 0; c < clusters.length; c++) {
      const g = clusters[c];
      const where = positions[c];
      this.propose(g, where, step);
      if (!areOrdered(proposed, outcome.shape.thresholds)) return -Infinity;
      for (let j = 1; j < width; j++) storage[j - 1] = sums[c * width + j];
      this.place.lateEntry?.expand(outcome, g, local);
      logDensity +=
        sums[c * width] + prior.expand(g, proposed, local) + this.path.expand(g, this.step, local);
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

  /** The term for late entry after `step`. The parameters stay as they were. */
  private entryTerm(lateEntry: LateEntry, { clusters, positions }: Subset, step: Float64Array): number {
    const { storage, parameters } = this.place.outcome;
    this.kept.set(storage);
    for (let c = 0; c < clusters.length; c++) {
      this.propose(clusters[c], positions[c], step);
      parameters[clusters[c]].set(this.proposed);
    }
    const term = lateEntry.update();
    storage.set(this.kept);
    return term;
  }

  private move({ clusters, positions }: Subset, step: Float64Array): void {
    const { index } = this.place;
    const { shards } = this.place.units;
    for (let c = 0; c < clusters.length; c++) {
      const parameters = this.place.outcome.parameters[clusters[c]];
      this.takeStep(positions[c], step);
      for (let j = 0; j < parameters.length; j++) parameters[j] += this.step[j];
      if (this.subsets.length > 1)
        shards.each(({ outcomes }) => this.shiftPredictor(outcomes[index], clusters[c], outcomes[index].eta));
      this.path.move(clusters[c], this.step);
    }
  }
}
