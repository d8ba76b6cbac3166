import { slices } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import { at } from "../../../core/simd/heap.ts";
import { boundedStride, CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { UnitSums } from "../unit-sums.ts";
import type { OutcomeShard } from "./outcome-shard.ts";

/** A prior precision above this keeps an effect's curvature from vanishing, so that its stride needs no bound. */
const WIDE_PRIOR = 1 / 4;

/**
 * The conditional of each unit's random effects for one outcome. It is `NewtonStep` for all units at
 * once, so that the likelihood is evaluated in two passes over the rows and not unit by unit.
 */
export class UnitEffects {
  /** Columns of units: the log-likelihood, its gradient, and the lower triangle of its curvature. */
  private readonly here: Float64Array;
  private readonly there: Float64Array;
  private readonly steps: Float64Array;
  private readonly pulls: Float64Array;
  private readonly pullColumns: readonly Float64Array[];
  /** The log density of each unit's proposal; for one effect, without the curvature's share. */
  private readonly forward: Float64Array;
  /** For one effect, each unit's stride; for several, which of a unit's axes are bounded. */
  private readonly strides: Float64Array;
  private readonly bounded: Uint8Array;
  /** Effects whose prior precision is below this take bounded strides in the current draw. */
  private boundBelow = 0;
  private readonly normal: CanonicalNormal;
  private readonly step: Float64Array;
  private readonly sums: UnitSums;

  constructor(private readonly rows: OutcomeShard) {
    const { heap, shape, grouped, bench } = rows;
    const { units } = rows.effects;
    const q = shape.effects;
    this.sums = new UnitSums(heap, grouped, bench.likelihood, units);
    this.here = this.sums.allocate();
    this.there = this.sums.allocate();
    this.steps = heap.floats(q * units);
    this.pulls = heap.floats(q * units);
    this.pullColumns = slices(this.pulls, q, units);
    this.forward = new Float64Array(units);
    this.strides = new Float64Array(units);
    this.bounded = new Uint8Array(q);
    this.normal = new CanonicalNormal(q);
    this.step = new Float64Array(q);
  }

  /** Proposes with this stride, which `bounding` bounds where the prior is wide. Returns how many units accept. */
  draw(random: Random, stride: number, bounding: boolean): number {
    const { rows, steps } = this;
    const { trial } = rows.bench;
    const single = rows.shape.effects === 1;
    let accepted = rows.effects.units;
    this.boundBelow = bounding ? WIDE_PRIOR : 0;
    this.expandHere();
    if (single) this.proposeSingle(random, stride);
    else this.proposeSeveral(random, stride);
    if (!rows.outcome.law.quadratic) {
      rows.grouped.addEffects(steps, 0, rows.effects.units, rows.eta, trial);
      this.expand(trial, this.there);
      accepted = single ? this.judgeSingle(random, stride) : this.judgeSeveral(random, stride);
    }
    this.move();
    return accepted;
  }

  /** One Newton step, kept short where the law needs that. */
  mode(): void {
    const { rows, step } = this;
    const { units } = rows.effects;
    this.steps.fill(0);
    this.expandHere();
    for (let i = 0; i < units; i++) {
      if (!this.fit(i, this.here)) continue;
      this.normal.mean(step);
      const shrink = rows.outcome.law.needsStepLimit ? Math.max(1, Math.sqrt(dot(step, step))) : 1;
      for (let j = 0; j < step.length; j++) this.steps[j * units + i] = step[j] / shrink;
    }
    this.move();
  }

  private move(): void {
    const { steps } = this;
    const { values, units } = this.rows.effects;
    const first = this.rows.outcome.firstEffect * units;
    for (let k = 0; k < steps.length; k++) values[first + k] += steps[k];
  }

  private expandHere(): void {
    const { rows } = this;
    rows.predict();
    this.expand(rows.eta, this.here);
    for (let j = 0; j < rows.shape.effects; j++)
      rows.effects.pull(rows.outcome.firstEffect + j, this.pullColumns[j]);
  }

  private expand(eta: Float64Array, sums: Float64Array): void {
    this.rows.evaluate(eta);
    this.sums.write(sums);
  }

  private proposeSingle(random: Random, stride: number): void {
    const { here, steps, pulls, forward, strides, boundBelow } = this;
    const { effects, grouping } = this.rows;
    const { firstEffect } = this.rows.outcome;
    const { units } = effects;
    const { precisions } = effects.covariance;
    const diagonal = firstEffect * (effects.size + 1);
    for (let i = 0; i < units; i++) {
      const prior = precisions[grouping.labels[i]][diagonal];
      const variance = 1 / (here[2 * units + i] + prior);
      const slope = here[units + i] - pulls[i];
      const s = prior < boundBelow ? boundedStride(stride, slope * variance * slope) : stride;
      const noise = random.normal();
      steps[i] = s * slope * variance + Math.sqrt(s * (2 - s) * variance) * noise;
      strides[i] = s;
      forward[i] = -0.5 * noise * noise;
    }
  }

  /** Zeroes the steps that are refused, and returns how many are not. */
  private judgeSingle(random: Random, stride: number): number {
    const { here, there, steps, pulls, forward, strides, boundBelow } = this;
    const { effects, grouping, heap } = this.rows;
    const { firstEffect } = this.rows.outcome;
    const { units } = effects;
    const { precisions } = effects.covariance;
    const diagonal = firstEffect * (effects.size + 1);
    // The squared Hastings ratio is exp(2r) · H′/H, so one vector exp serves all the units.
    for (let i = 0; i < units; i++) {
      const prior = precisions[grouping.labels[i]][diagonal];
      const step = steps[i];
      here[2 * units + i] += prior;
      there[2 * units + i] += prior;
      const curvature = there[2 * units + i];
      const slope = there[units + i] - pulls[i] - prior * step;
      const s = prior < boundBelow ? boundedStride(stride, (slope / curvature) * slope) : stride;
      const back = step * curvature + s * slope;
      const gain = there[i] - here[i] - step * (pulls[i] + 0.5 * prior * step);
      there[i] = 2 * (gain - forward[i]) - (back * back) / (s * (2 - s) * curvature);
      if (s !== strides[i]) there[i] += Math.log((strides[i] * (2 - strides[i])) / (s * (2 - s)));
    }
    heap.kernels.expEach(at(there), at(there), units);
    let accepted = 0;
    for (let i = 0; i < units; i++) {
      const u = random.uniform();
      const keep = Number(u * u * here[2 * units + i] < there[i] * there[2 * units + i]);
      steps[i] *= keep;
      accepted += keep;
    }
    return accepted;
  }

  /** Fits unit i's local normal after its entry of `steps`. Leaves that step in `step`, and sets `bounded`. */
  private fit(i: number, sums: Float64Array): boolean {
    const { normal, step } = this;
    const { effects, grouping } = this.rows;
    const { firstEffect } = this.rows.outcome;
    const { units } = effects;
    const precision = effects.covariance.precisions[grouping.labels[i]];
    const q = normal.size;
    for (let j = 0; j < q; j++) step[j] = this.steps[j * units + i];
    for (let j = 0, entry = 1 + q; j < q; j++) {
      const row = (firstEffect + j) * effects.size + firstEffect;
      this.bounded[j] = Number(precision[row + j] < this.boundBelow);
      normal.linear[j] = sums[(1 + j) * units + i] - this.pulls[j * units + i];
      for (let k = 0; k < q; k++) normal.linear[j] -= precision[row + k] * step[k];
      for (let k = 0; k <= j; k++)
        normal.precision[j * q + k] = sums[entry++ * units + i] + precision[row + k];
    }
    return normal.factorize();
  }

  private proposeSeveral(random: Random, stride: number): void {
    const { normal, step, steps } = this;
    const { units } = this.rows.effects;
    steps.fill(0);
    for (let i = 0; i < units; i++) {
      this.forward[i] = Infinity;
      if (!this.fit(i, this.here)) continue;
      normal.draw(random, step, stride, this.bounded);
      for (let j = 0; j < step.length; j++) steps[j * units + i] = step[j];
      if (!this.rows.outcome.law.quadratic)
        this.forward[i] = normal.logDensity(step, stride, 1, this.bounded);
    }
  }

  private judgeSeveral(random: Random, stride: number): number {
    const { normal, step, there } = this;
    const { units } = this.rows.effects;
    let accepted = 0;
    for (let i = 0; i < units; i++) {
      let logRatio = this.fit(i, there)
        ? normal.logDensity(step, stride, -1, this.bounded) - this.forward[i]
        : -Infinity;
      logRatio += there[i] - this.here[i];
      // The prior is quadratic, so it changes by the step times the mean of its gradients at the two ends.
      for (let j = 0; j < step.length; j++) {
        logRatio +=
          (step[j] * (normal.linear[j] - there[(1 + j) * units + i] - this.pulls[j * units + i])) / 2;
      }
      if (logRatio > -random.exponential()) accepted++;
      else for (let j = 0; j < step.length; j++) this.steps[j * units + i] = 0;
    }
    return accepted;
  }
}
