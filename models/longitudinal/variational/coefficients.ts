import { range } from "../../../core/arrays.ts";
import { quadraticForm } from "../../../core/dense.ts";
import { CollapseError } from "../../../core/errors.ts";
import { gramMatrix } from "../../../core/moments.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { LOG_2PI } from "../../../core/special.ts";
import type { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { ArrowNormal } from "../../../priors/arrow-normal.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import type { UnitMixture } from "../../shared/mixture/unit-mixture.ts";
import { type Expansion, expansionOn } from "../blocks/parameter-prior.ts";
import type { OutcomeUnknowns } from "../blocks/unknowns.ts";
import type { StatisticsLayout } from "./statistics.ts";

/** A step moves the predictor by at most this where the law needs a limit, in root mean square. */
const LONGEST_STEP = 1;
/** And it takes at most this share off the gap between two thresholds. */
const MOST_NARROWING = 2 / 3;

/**
 * The thresholds and coefficients θ of all outcomes and clusters under `vb`: a normal about the mode of the bound
 * times the prior, reached by Newton steps. The gaps between thresholds are taken in logs, which adds Σ log gap to
 * the objective and keeps open the gap of a level that a cluster never shows.
 */
export class Coefficients implements Conditional {
  private readonly normal: ArrowNormal;
  /** One cluster's gradient and curvature with the prior's, and each outcome's prior. */
  private readonly whole: Expansion;
  private readonly locals: readonly Expansion[];
  /** A step in the shared parameters, in one cluster's own, and either of them within a whole vector. */
  private readonly sharedStep: Float64Array;
  private readonly ownStep: Float64Array;
  private readonly step: Float64Array;
  private readonly grams: readonly Float64Array[];

  constructor(
    heap: Heap,
    private readonly outcomes: readonly OutcomeUnknowns[],
    private readonly layout: StatisticsLayout,
    private readonly mixture: UnitMixture,
  ) {
    const isOwn = outcomes.flatMap(({ outcome }) => range(outcome.size).map((j) => outcome.varies(j)));
    this.normal = new ArrowNormal(isOwn, mixture.capacity);
    this.whole = expansionOn(heap, isOwn.length);
    this.locals = outcomes.map(({ outcome }) => expansionOn(heap, outcome.size));
    this.sharedStep = new Float64Array(this.normal.sharedPositions.length);
    this.ownStep = new Float64Array(this.normal.ownPositions.length);
    this.step = new Float64Array(isOwn.length);
    this.grams = outcomes.map(({ outcome: { data } }) =>
      gramMatrix(data.stacked.fixed, data.observations.y.length),
    );
  }

  /** Takes a step, and returns the log prior there. */
  expect(): number {
    this.advance((normal, out) => normal.mean(out), true);
    let logPrior = 0;
    for (let k = 0; k < this.mixture.count; k++)
      for (let r = 0; r < this.outcomes.length; r++) logPrior += this.expandPrior(r, k);
    return logPrior;
  }

  draw({ random }: Pick<Sweep, "random">): void {
    this.advance((normal, out) => normal.draw(random, out), false);
  }

  /** How many they are, and Laplace's log ∫ dθ less the value at the mode. */
  volume(): { readonly df: number; readonly penalty: number } {
    const { count } = this.mixture;
    const df = this.sharedStep.length + count * this.ownStep.length;
    this.fit();
    let penalty = (df * LOG_2PI - this.normal.logDeterminant(count)) / 2;
    for (let k = 0; k < count; k++)
      for (let r = 0; r < this.outcomes.length; r++) penalty -= this.expandGaps(r, k);
    return { df, penalty };
  }

  private advance(take: (normal: CanonicalNormal, out: Float64Array) => void, cautious: boolean): void {
    const { normal, sharedStep, ownStep } = this;
    const { count } = this.mixture;
    this.fit();
    take(normal.shared, sharedStep);
    this.place(0, normal.sharedPositions, sharedStep, cautious);
    for (let k = 0; k < count; k++) this.move(k);
    for (let k = 0; k < count; k++) {
      take(normal.ownGiven(k, sharedStep), ownStep);
      this.place(k, normal.ownPositions, ownStep, cautious);
      this.move(k);
    }
  }

  private fit(): void {
    const { normal, layout } = this;
    const { size, gradient, curvature, storage } = this.whole;
    normal.shared.clear();
    let regular = true;
    for (let k = 0; k < this.mixture.count; k++) {
      storage.set(this.mixture.statistics[k].subarray(0, storage.length));
      this.locals.forEach((local, r) => {
        const start = layout.starts[r];
        this.expandPrior(r, k);
        for (let j = 0; j < local.size; j++) {
          gradient[start + j] += local.gradient[j];
          for (let l = 0; l <= j; l++)
            curvature[(start + j) * size + start + l] += local.curvature[j * local.size + l];
        }
      });
      regular &&= normal.add(k, gradient, curvature);
    }
    if (!(regular && normal.shared.factorize()))
      throw new CollapseError("the coefficients lost their information");
  }

  /** Cluster k's share of outcome r's log prior, with every constant. Leaves its derivatives in `locals`. */
  private expandPrior(r: number, k: number): number {
    const { outcome, prior, residual } = this.outcomes[r];
    const { count } = this.mixture;
    const logPrecision = Math.log(outcome.precisions[k]) + (residual?.logGaps[k] ?? 0);
    this.locals[r].storage.fill(0);
    const constant =
      prior.logNormalizer(true, logPrecision) + prior.logNormalizer(false, logPrecision) / count;
    return constant + prior.expand(k, outcome.parameters[k], this.locals[r], count) + this.expandGaps(r, k);
  }

  private expandGaps(r: number, k: number): number {
    const { shape, parameters } = this.outcomes[r].outcome;
    const { size, gradient, curvature } = this.locals[r];
    const share = shape.thresholdsVary ? 1 : 1 / this.mixture.count;
    let total = 0;
    for (let j = 0; j < shape.thresholds; j++) {
      const gap = parameters[k][j] - (j > 0 ? parameters[k][j - 1] : 0);
      total += share * Math.log(gap);
      gradient[j] += share / gap;
      curvature[j * size + j] += share / gap ** 2;
      if (j === 0) continue;
      gradient[j - 1] -= share / gap;
      curvature[(j - 1) * (size + 1)] += share / gap ** 2;
      curvature[j * size + j - 1] -= share / gap ** 2;
    }
    return total;
  }

  /** Spreads `part` over `step`. If `cautious`, both are first shortened as far as cluster k needs. */
  private place(k: number, positions: readonly number[], part: Float64Array, cautious: boolean): void {
    const { step } = this;
    step.fill(0);
    for (let a = 0; a < part.length; a++) step[positions[a]] = part[a];
    const share = cautious ? this.safeShare(k) : 1;
    for (let a = 0; a < part.length; a++) {
      part[a] *= share;
      step[positions[a]] = part[a];
    }
  }

  private safeShare(k: number): number {
    let excess = 1;
    this.outcomes.forEach(({ outcome: { law, shape, parameters, size } }, r) => {
      const step = this.step.subarray(this.layout.starts[r], this.layout.starts[r] + size);
      const square = quadraticForm(this.grams[r], step.subarray(shape.thresholds), shape.coefficients);
      if (law.needsStepLimit) excess = Math.max(excess, Math.sqrt(Math.abs(square)) / LONGEST_STEP);
      for (let j = 0; j < shape.thresholds; j++) {
        const narrowing = ((step[j - 1] ?? 0) - step[j]) / (parameters[k][j] - (parameters[k][j - 1] ?? 0));
        excess = Math.max(excess, narrowing / MOST_NARROWING, Math.abs(step[j]) / LONGEST_STEP);
      }
    });
    return 1 / excess;
  }

  private move(k: number): void {
    this.outcomes.forEach(({ outcome: { parameters, size } }, r) => {
      for (let j = 0; j < size; j++) parameters[k][j] += this.step[this.layout.starts[r] + j];
    });
  }
}
