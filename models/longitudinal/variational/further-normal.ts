import { range } from "../../../core/arrays.ts";
import { CollapseError } from "../../../core/errors.ts";
import { LOG_2PI } from "../../../core/special.ts";
import type { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { ArrowNormal } from "../../../priors/arrow-normal.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import { gammaLogMass } from "../../../priors/gamma.ts";
import { Stencil, safeCurvature } from "../../../samplers/differences.ts";
import type { UnitMixture } from "../../shared/mixture/unit-mixture.ts";
import type { FurtherParameters } from "../blocks/further.ts";

/** The longest step towards the mode, on a log or logit scale. */
const LONGEST_STEP = 1;

/**
 * One outcome's further parameters under `vb`: on their free scales, a normal about the mode of the bound times the
 * prior. Each cluster's sums hold the rise of its expected log-likelihood at the points of a `Stencil`.
 */
export class FurtherNormal implements Conditional {
  private readonly stencil: Stencil;
  private readonly normal: ArrowNormal;
  private readonly rises: Float64Array;
  private readonly gradient: Float64Array;
  private readonly curvature: Float64Array;
  private readonly sharedStep: Float64Array;
  private readonly ownStep: Float64Array;

  constructor(
    private readonly further: FurtherParameters,
    /** Where the rises begin in a cluster's sums. */
    private readonly start: number,
    private readonly mixture: UnitMixture,
  ) {
    const size = further.all.length;
    this.stencil = new Stencil(size);
    this.normal = new ArrowNormal(
      further.all.map(({ varies }) => varies),
      mixture.capacity,
    );
    this.rises = new Float64Array(this.stencil.points.length);
    this.gradient = new Float64Array(size);
    this.curvature = new Float64Array(size * size);
    this.sharedStep = new Float64Array(this.normal.sharedPositions.length);
    this.ownStep = new Float64Array(this.normal.ownPositions.length);
  }

  /** Takes a step, and returns the log prior there. */
  expect(): number {
    const { count } = this.mixture;
    const { precisionPrior } = this.further;
    let share = precisionPrior?.expect(count) ?? 0;
    this.advance((normal, out) => {
      normal.mean(out);
      const excess = Math.max(1, ...out.map((step) => Math.abs(step) / LONGEST_STEP));
      for (let a = 0; a < out.length; a++) out[a] /= excess;
    });
    for (const { parameter, values, varies } of this.further.all) {
      // τ's prior is normalized jointly with its rate, and not at each rate as `logPrior` has it.
      const logMass = precisionPrior && parameter.declared.isScale ? gammaLogMass(precisionPrior.gamma) : 0;
      for (let k = 0; k < (varies ? count : 1); k++)
        share += parameter.logPrior(parameter.free(values[k])) + logMass;
    }
    return share;
  }

  draw({ random }: Pick<Sweep, "random">): void {
    this.advance((normal, out) => normal.draw(random, out));
  }

  /** How many they are, and Laplace's log ∫ du less the value at the mode. */
  volume(): { readonly df: number; readonly penalty: number } {
    const { count } = this.mixture;
    const df = this.sharedStep.length + count * this.ownStep.length;
    this.fit();
    return { df, penalty: (df * LOG_2PI - this.normal.logDeterminant(count)) / 2 };
  }

  private advance(take: (normal: CanonicalNormal, out: Float64Array) => void): void {
    const { normal, sharedStep, ownStep } = this;
    this.fit();
    take(normal.shared, sharedStep);
    for (const k of range(this.mixture.count)) {
      take(normal.ownGiven(k, sharedStep), ownStep);
      this.move(k, normal.sharedPositions, sharedStep);
      this.move(k, normal.ownPositions, ownStep);
    }
  }

  private move(k: number, positions: readonly number[], step: Float64Array): void {
    positions.forEach((j, a) => {
      const { parameter, values } = this.further.all[j];
      values[k] = parameter.within(parameter.value(parameter.free(values[k]) + step[a]));
    });
  }

  private fit(): void {
    const { stencil, normal, rises, gradient, curvature } = this;
    const { count, statistics } = this.mixture;
    const all = this.further.current();
    normal.shared.clear();
    let regular = true;
    for (let k = 0; k < count; k++) {
      stencil.points.forEach((offsets, p) => {
        rises[p] = statistics[k][this.start + p];
        all.forEach(({ parameter, values, varies }, j) => {
          const u = parameter.free(values[k]);
          rises[p] += (parameter.logPrior(u + offsets[j]) - parameter.logPrior(u)) / (varies ? 1 : count);
        });
      });
      stencil.derivatives(rises, gradient, curvature);
      // Clusters pull a shared parameter apart even at its mode, so their gradients say nothing of its step.
      stencil.regularize(curvature, (j, diagonal) =>
        safeCurvature(diagonal, all[j].varies ? gradient[j] : 0),
      );
      regular &&= normal.add(k, gradient, curvature);
    }
    if (!(regular && normal.shared.factorize()))
      throw new CollapseError("the parameters of an outcome's law lost their information");
  }
}
