import { range, sum } from "../../../core/arrays.ts";
import { invert } from "../../../core/dense.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import type { MembershipRegression } from "../../shared/membership/regression.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import type { Outcome } from "../blocks/outcome.ts";
import type { Expansion } from "../blocks/parameter-prior.ts";
import { EntrySurvival } from "./entry-survival.ts";

/** Where the intercept is the log hazard at one time, H is divided by the shape. */
function shiftOf({ data }: Outcome, shape: number): number {
  return data.scaling.logTimeUnit === undefined ? 0 : -Math.log(shape);
}

/**
 * A unit that enters late is seen only because it was still at risk, so its likelihood is divided by Σₖ wₖ Sₖ(entry). The
 * log posterior gains
 *
 *   D = −Σᵢ log Σₖ wₖ Sᵢₖ,  with  ∂D/∂βₖ = Σᵢ πᵢₖ Hᵢₖ xᵢ  and  πᵢₖ ∝ wₖ Sᵢₖ
 *
 * D holds no label and no random effect. The weights get it from the membership regression, whose offsets are the log Sᵢₖ.
 */
export class LateEntry {
  /** log Sᵢₖ, one column of units per cluster. Part of the state. */
  readonly logSurvivals: Float64Array;
  private readonly survivals: readonly EntrySurvival[];
  private readonly units: number;
  private readonly covariances: Float64Array;
  private readonly slopes: Float64Array;

  constructor(
    heap: Heap,
    /** The events that some unit entered late for. */
    readonly outcomes: readonly Outcome[],
    private readonly covariance: RandomCovariance,
    private readonly membership?: MembershipRegression,
  ) {
    const causes = outcomes.map(({ data, shape, firstEffect }) => ({
      stacked: data.stacked,
      frailty: shape.effects > 0 ? firstEffect : -1,
    }));
    const clusters = covariance.precisions.length;
    this.units = causes[0].stacked.firstRow.length - 1;
    this.survivals = range(clusters).map(() => new EntrySurvival(heap, causes, this.units));
    this.logSurvivals = heap.floats(clusters * this.units);
    this.covariances = new Float64Array(covariance.size ** 2);
    this.slopes = new Float64Array(Math.max(...outcomes.map(({ size }) => size)));
    if (membership) membership.offsets = this.logSurvivals;
  }

  get hasFrailty(): boolean {
    return this.survivals[0].hasFrailty;
  }

  /** Follows the current parameters of clusters `from` to `to`, and returns D up to terms in the weights alone. */
  update(from = 0, to = this.survivals.length): number {
    const { outcomes, covariance, covariances, membership, units } = this;
    for (let k = from; k < to; k++) {
      for (let c = 0; c < outcomes.length; c++) {
        const shape = outcomes[c].further[0]?.[k] ?? 1;
        this.survivals[k].setCause(c, outcomes[c].parameters[k], shape, shiftOf(outcomes[c], shape));
      }
      if (this.hasFrailty) invert(covariance.precisions[k], covariances, covariance.size);
      this.survivals[k].evaluate(covariances, covariance.size, this.logSurvivals, k * units);
    }
    return membership ? -membership.update() : -sum(this.logSurvivals);
  }

  /**
   * Adds D's gradient in cluster k's coefficients of `outcome`, over the units `from` to `to`. For the curvature it adds
   * Σ π(1 − π)(H x)(H x)ᵀ, since the rows' own leaves out the time before entry already. Follows `update`.
   */
  expand(
    outcome: Outcome,
    k: number,
    { size, gradient, curvature }: Expansion,
    from = 0,
    to = this.units,
  ): void {
    const { slopes } = this;
    const { fixed, firstRow } = outcome.data.stacked;
    const expected = this.survivals[k].expected[this.outcomes.indexOf(outcome)];
    for (let i = from; i < to; i++) {
      const share = this.membership?.shareOf(i, k) ?? 1;
      for (let j = 0; j < fixed.length; j++) {
        slopes[j] = 0;
        for (let row = firstRow[i]; row < firstRow[i + 1]; row++) slopes[j] += expected[row] * fixed[j][row];
        gradient[j] += share * slopes[j];
        for (let l = 0; l <= j && outcome.varies(j); l++)
          curvature[j * size + l] += share * (1 - share) * slopes[j] * slopes[l];
      }
    }
  }

  /** About how far D rises over the units `from` to `to` when cluster k's shape of `outcome` grows by `change`. */
  rise(outcome: Outcome, k: number, change: number, from: number, to: number): number {
    const { columns, firstRow } = outcome.data.stacked;
    const expected = this.survivals[k].expected[this.outcomes.indexOf(outcome)];
    const shift = shiftOf(outcome, outcome.further[0][k] + change) - shiftOf(outcome, outcome.further[0][k]);
    let total = 0;
    for (let i = from; i < to; i++) {
      let gain = 0;
      for (let row = firstRow[i]; row < firstRow[i + 1]; row++)
        if (expected[row] > 0) gain += expected[row] * Math.expm1(shift + change * columns[1][row]);
      total -= Math.log1p((this.membership?.shareOf(i, k) ?? 1) * Math.expm1(-gain));
    }
    return total;
  }
}
