import type { Heap } from "../../../core/simd/heap.ts";
import { CHUNK } from "../../shared/mixture/unit-mixture.ts";
import type { Unknowns } from "../blocks/unknowns.ts";
import { OutcomeSites } from "./outcome-sites.ts";
import { STRIDE, UnitNormals } from "./unit-normals.ts";

/** A cluster whose log probability for a unit is clearly this far below the best keeps Laplace's rough density. */
const NEGLIGIBLE = 10;
/**
 * A unit is settled when what its sites promise, times its probability, is less than this above its bound. The promise is
 * then reported, and is usually right to a hundredth of that.
 */
const SETTLED = 2e-4;
const MOST_ROUNDS = 60;
/** A unit that ends further than this from settled is a failure. */
const FAR_FROM_SETTLED = 0.5;
/** Laplace's approximation after one step is trusted with at most this much of a further gain. */
const TRUSTED_GAIN = 2;
/** The most that one step moves the predictor of an outcome whose law needs a limit. */
const LONGEST_STEP = 2;

/**
 * For a chunk of units and every cluster, the best normal q(bᵢ | zᵢ = k), and the lower bound on log fₖ(yᵢ) that it
 * gives. Each is found afresh from the parameters, so that the model's state is as small as they are.
 */
export class UnitBounds {
  readonly sites: readonly OutcomeSites[];
  /** For each cluster, the units that it is not negligible for. */
  readonly normals: readonly UnitNormals[];
  /** A column of units for each cluster. */
  readonly logJoint: Float64Array;
  /** Counts the units, once for each cluster, that no number of rounds has settled. */
  failures = 0;
  private readonly unsettled: UnitNormals;
  private readonly best = new Float64Array(CHUNK);
  private readonly shares = new Float64Array(CHUNK);
  private readonly slots: Int32Array;

  constructor(
    heap: Heap,
    private readonly unknowns: Unknowns,
    /** Writes the terms of cluster k's log joint that do not involve the effects, for units `from` to `to`. */
    private readonly writeConstants: (
      k: number,
      from: number,
      to: number,
      out: Float64Array,
      offset: number,
    ) => void,
  ) {
    const { size, precisions } = unknowns.covariance;
    this.sites = unknowns.outcomes.map(({ outcome }) => new OutcomeSites(heap, outcome));
    const guarded = unknowns.outcomes.some(({ outcome }) => !outcome.law.logConcave);
    this.normals = precisions.map(() => new UnitNormals(heap, size, guarded));
    this.logJoint = new Float64Array(precisions.length * CHUNK);
    this.unsettled = new UnitNormals(heap, size, guarded);
    this.slots = heap.integers(CHUNK);
  }

  /** Fits the first `count` clusters; or if `weightOf` is given, just those in which a unit has weight. */
  fit(from: number, to: number, count: number, weightOf?: (unit: number, k: number) => number): void {
    const { best, logJoint, slots } = this;
    best.fill(-Infinity);
    for (let k = 0; k < count; k++) this.screen(k, from, to);
    for (let k = 0; k < count; k++) {
      const normals = this.normals[k];
      let kept = 0;
      for (let i = 0; i < to - from; i++) {
        const highest = logJoint[k * CHUNK + i] + normals.logDensities[i] + normals.gains[i] / 2;
        if (weightOf ? weightOf(from + i, k) > 0 : highest > best[i] - NEGLIGIBLE) slots[kept++] = i;
        else logJoint[k * CHUNK + i] += normals.logDensities[i];
      }
      normals.take(normals, slots, kept);
      this.refine(k, from);
      for (let n = 0; n < kept; n++) logJoint[k * CHUNK + normals.units[n] - from] += normals.logDensities[n];
    }
  }

  /** Makes the sites take these units and cluster k. */
  select(normals: UnitNormals, k: number): void {
    for (const site of this.sites) {
      site.select(normals);
      site.configure(k);
    }
  }

  /** One Newton step from a safe start, and Laplace's approximation there. */
  private screen(k: number, from: number, to: number): void {
    const { sites, best, logJoint } = this;
    const normals = this.normals[k];
    const precision = this.unknowns.covariance.precisions[k];
    normals.count = to - from;
    for (let i = 0; i < normals.count; i++) normals.units[i] = from + i;
    for (const site of sites) {
      if (k === 0) site.select(normals);
      site.configure(k);
      site.guess();
    }
    normals.means.fill(0);
    normals.solve(precision, sites);
    normals.move(this.shares.fill(1));
    for (const site of sites) site.expand(normals);
    normals.solve(precision, sites);
    normals.stepSizes.fill(1);
    this.step(normals);
    this.writeConstants(k, from, to, logJoint, k * CHUNK);
    const { logDensities, gains } = normals;
    for (let i = 0; i < normals.count; i++) {
      const distrust = Math.max(gains[i] / 4, gains[i] - TRUSTED_GAIN);
      best[i] = Math.max(best[i], logJoint[k * CHUNK + i] + logDensities[i] - distrust);
    }
  }

  /** Rounds of averaging and solving, each for the units that the last has not settled. */
  private refine(k: number, from: number): void {
    const { sites, slots, best, logJoint } = this;
    const normals = this.normals[k];
    const settled = this.toleranceOf(k);
    let moving = normals;
    normals.bounds.fill(-Infinity);
    for (let round = 0, selected = 0; round < MOST_ROUNDS && moving.count > 0; round++) {
      const { count, units, logDensities, bounds } = moving;
      if (count !== selected) this.select(moving, k);
      selected = count;
      for (const site of sites) site.average(moving);
      moving.improve(this.unknowns.covariance.precisions[k], sites);
      this.step(moving);
      let left = 0;
      for (let m = 0; m < count; m++) {
        const i = units[m] - from;
        const promise = logDensities[m] - bounds[m];
        if (promise <= settled) continue;
        const doubt = promise * Math.exp(Math.min(logJoint[k * CHUNK + i] + logDensities[m] - best[i], 0));
        if (doubt <= settled) continue;
        slots[left++] = m;
        logDensities[m] = bounds[m];
        if (round === MOST_ROUNDS - 1 && doubt > FAR_FROM_SETTLED) this.failures++;
      }
      if (moving !== normals) normals.update(moving);
      if (left === count) continue;
      this.unsettled.take(moving, slots, left);
      moving = this.unsettled;
    }
  }

  /** The wider an effect of an outcome whose law needs a limit, the less each round gains, and the more is left after it. */
  private toleranceOf(k: number): number {
    const { size, precisions } = this.unknowns.covariance;
    let widest = 1;
    for (const { outcome, firstEffect, reaches } of this.sites) {
      for (let j = 0; j < reaches.length && outcome.law.needsStepLimit; j++)
        widest = Math.max(widest, reaches[j] ** 2 / precisions[k][(firstEffect + j) * (size + 1)]);
    }
    return SETTLED / Math.min(widest ** 2, 100);
  }

  private step(normals: UnitNormals): void {
    const { shares } = this;
    const { steps, count, stepSizes } = normals;
    for (let i = 0; i < count; i++) shares[i] = stepSizes[i];
    for (const { outcome, firstEffect, reaches } of this.sites) {
      for (let j = 0; j < reaches.length && outcome.law.needsStepLimit; j++) {
        const column = (firstEffect + j) * STRIDE;
        for (let i = 0; i < count; i++) {
          const reach = reaches[j] * Math.abs(steps[column + i]);
          if (reach * shares[i] > LONGEST_STEP) shares[i] = LONGEST_STEP / reach;
        }
      }
    }
    normals.move(shares);
  }
}
