import type { Random } from "../../../core/random.ts";
import { softplus } from "../../../core/special.ts";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { drawGamma, gammaLogDensity } from "../../../priors/gamma.ts";
import type { Further } from "../blocks/further.ts";
import type { OutcomeBlocks } from "./outcome-blocks.ts";

/** One outcome's parameters that belong to a single cluster, handled as a whole, as opening or closing a cluster needs. */
export class ClusterParameters {
  /** The coefficients with a normal prior: those of the cluster, but for an intercept that holds a cut point. */
  private readonly first: number;
  private readonly normal: CanonicalNormal;
  private readonly drawn: Float64Array;
  private readonly cuts: Float64Array;
  /** The same for every cluster and every state: a neutral place for a search to begin. */
  private readonly neutral: Float64Array;
  /** The further parameters that are a cluster's own, with their neutral values. */
  private readonly ownFurther: readonly { readonly values: Float64Array; readonly neutral: number }[];

  /** Resets the outcome's parameters, so it must be built before the model is started. */
  constructor(private readonly part: OutcomeBlocks) {
    const { shape, data, parameters, precisions } = part.outcome;
    this.first = Number(shape.thresholdsVary);
    const size = shape.perCluster - this.first;
    this.normal = new CanonicalNormal(size);
    this.normal.precision.forEach((_, entry, precision) => {
      precision[entry] =
        data.coefficientPrecision[
          (this.first + Math.floor(entry / size)) * shape.coefficients + this.first + (entry % size)
        ];
    });
    this.normal.factorize();
    this.drawn = new Float64Array(size);
    this.cuts = new Float64Array(shape.thresholdsVary ? shape.thresholds + 1 : 0);
    part.outcome.guess();
    this.neutral = parameters[0].slice();
    this.ownFurther = [
      ...(part.residual?.varies ? [precisions] : []),
      ...this.freeOwn().map(({ values }) => values),
    ].map((values) => ({ values, neutral: values[0] }));
  }

  /** Gives cluster g the own parameters of cluster `from`, or neutral ones. */
  copy(g: number, from?: number): void {
    const { outcome } = this.part;
    const source = from === undefined ? this.neutral : outcome.parameters[from];
    for (let j = 0; j < source.length; j++) if (outcome.varies(j)) outcome.parameters[g][j] = source[j];
    for (const { values, neutral } of this.ownFurther)
      values[g] = from === undefined ? neutral : values[from];
  }

  drawFromPrior(g: number, random: Random): void {
    const { outcome, residual, prior } = this.part;
    const { cuts, drawn } = this;
    const { thresholds } = outcome.shape;
    const parameters = outcome.parameters[g];
    if (residual?.varies) outcome.precisions[g] = drawGamma(random, residual.prior.gamma);
    for (const { parameter, values } of this.freeOwn()) values[g] = parameter.draw(random);
    this.normal.draw(random, drawn);
    const spread = prior.ownTied ? outcome.precisions[g] ** -0.5 : 1;
    for (let j = 0; j < drawn.length; j++) parameters[thresholds + this.first + j] = spread * drawn[j];
    if (cuts.length === 0) return;
    for (let k = 0; k < cuts.length; k++) cuts[k] = prior.scale * Math.log(1 / random.uniform() - 1);
    cuts.sort();
    parameters[thresholds] = -cuts[0];
    for (let k = 0; k < thresholds; k++) parameters[k] = cuts[k + 1] - cuts[0];
  }

  /** The density of `drawFromPrior`, with every constant. Further parameters are on their free scales, as in `jump`. */
  logPrior(g: number): number {
    const { outcome, residual, prior } = this.part;
    const { thresholds, perCluster } = outcome.shape;
    const parameters = outcome.parameters[g];
    const tie = prior.ownTied ? outcome.precisions[g] : 1;
    let total =
      prior.logNormalizer(true, Math.log(tie)) - (tie * prior.squares(parameters, 0, perCluster)) / 2;
    if (residual?.varies) total += gammaLogDensity(outcome.precisions[g], residual.prior.gamma);
    for (const { parameter, values } of this.freeOwn())
      total += parameter.logPrior(parameter.free(values[g]));
    for (let k = 0; k < this.cuts.length; k++) {
      const x = ((k === 0 ? 0 : parameters[k - 1]) - parameters[thresholds]) / prior.scale;
      total += x - 2 * softplus(x);
    }
    return total;
  }

  /** One step towards the mode, with the partially centered effects held. */
  climb(g: number): void {
    const { outcome, coefficients, residual } = this.part;
    coefficients.climbCluster(g);
    if (this.freeOwn().length > 0) this.part.further?.climb(g);
    if (!residual?.varies) return;
    const { shape, rate, most } = this.part.withResiduals(residual, g).given(g, g + 1);
    outcome.precisions[g] = Math.min(shape / rate, most);
  }

  /**
   * Draws cluster g's parameters from approximations of their conditionals, or moves them to those in `to`.
   * Returns the log density of that transition; NaN where it cannot be made.
   */
  jump(
    g: number,
    random: Random,
    to?: { readonly parameters: Float64Array; readonly further: readonly Float64Array[] },
  ): number {
    const { outcome, coefficients, residual } = this.part;
    let logDensity = coefficients.jumpCluster(g, random, to?.parameters);
    if (this.freeOwn().length > 0) logDensity += this.part.further?.jump(g, random, to?.further) ?? 0;
    if (!residual?.varies) return logDensity;
    const conditional = this.part.withResiduals(residual, g).given(g, g + 1);
    outcome.precisions[g] =
      to?.further[outcome.further.indexOf(outcome.precisions)][g] ?? drawGamma(random, conditional);
    return logDensity + gammaLogDensity(outcome.precisions[g], conditional);
  }

  private freeOwn(): Further[] {
    return this.part.further?.parameters.current().filter(({ varies }) => varies) ?? [];
  }
}
