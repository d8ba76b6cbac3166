import { mean, range, variance } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { normalQuantile } from "../../../core/special.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { type Block, nested, type State, sampledBlock } from "../../../samplers/model.ts";
import { NewtonStep } from "../../../samplers/newton.ts";
import type { Priors } from "../priors.ts";
import { CenteredPath } from "./centered-path.ts";
import { Centering } from "./centering.ts";
import type { Outcome } from "./outcome.ts";
import { ParameterPrior } from "./parameter-prior.ts";
import { Regression } from "./regression.ts";
import { ResidualPrecision } from "./residual.ts";
import { ScalePath } from "./scale-path.ts";
import { Stretch } from "./stretch.ts";
import { UnitEffects } from "./unit-effects.ts";

/** An effect gets the scale and stretch moves when the prior has a fair share of its conditional precision. */
const isWeak = (priorShare: number): boolean => priorShare > 0.15;

/** The blocks of one outcome. */
export class OutcomeBlocks {
  readonly blocks: Block[];
  readonly state: State;
  readonly centering: Centering;
  readonly prior: ParameterPrior;
  readonly coefficients: Regression;
  readonly residual?: ResidualPrecision;
  private readonly stretch: Stretch;
  private readonly stretchStep: NewtonStep;
  private readonly unitEffects?: UnitEffects;

  constructor(
    readonly outcome: Outcome,
    priors: Priors,
    sigmaVaries: boolean,
    mayBeEmpty: boolean,
  ) {
    const { name } = outcome.data.encoding;
    const centering = new Centering(outcome);
    const prior = new ParameterPrior(outcome, priors, sigmaVaries);
    const coefficients = new Regression(outcome, prior, new CenteredPath(outcome, centering), mayBeEmpty);
    const scales = range(outcome.shape.effects).map(
      (j) => new Regression(outcome, prior, new ScalePath(outcome, j), mayBeEmpty),
    );
    const unitEffects = scales.length > 0 ? new UnitEffects(outcome) : undefined;
    const residual = outcome.isNormal
      ? new ResidualPrecision(outcome, prior, priors.precision, sigmaVaries)
      : undefined;
    this.centering = centering;
    this.prior = prior;
    this.coefficients = coefficients;
    this.unitEffects = unitEffects;
    this.residual = residual;
    this.stretch = new Stretch(outcome, prior, priors.randomCovariance);
    this.stretchStep = new NewtonStep(this.stretch);

    this.blocks = [
      sampledBlock(`centering.${name}`, (sweep) => centering.adapt(sweep)),
      { name: `beta.${name}`, role: "parameter", conditional: () => coefficients },
      sampledBlock(`scale.${name}`, (sweep) => {
        for (let j = 0; j < scales.length; j++) if (isWeak(centering.priorShares[j])) scales[j].draw(sweep);
      }),
    ];
    if (unitEffects)
      this.blocks.push({ name: `effects.${name}`, role: "latent", conditional: () => unitEffects });
    if (residual) this.blocks.push({ name: `sigma.${name}`, role: "parameter", conditional: () => residual });
    this.state = Object.assign(
      {
        ...outcome.state,
        stretchStride: this.stretchStep.stride,
        ...nested("centering", centering.state),
        ...nested("beta", coefficients.state),
      },
      residual && { rate: residual.rate },
      ...scales.map((scale, j) => nested(`scale${j}`, scale.state)),
    );
  }

  /** One more turn of the moves that weakly informed effects are slowest in. Other outcomes sit it out. */
  loosen(sweep: Sweep): void {
    if (!this.centering.priorShares.some(isWeak)) return;
    this.stretch.prepare();
    this.stretchStep.draw(sweep);
    this.unitEffects?.draw(sweep);
  }

  /** Gives every cluster the outcome's overall level. Returns a first variance for its random effects. */
  guess(): number {
    const { outcome } = this;
    const { y, offset } = outcome.data.observations;
    const { family, link, levels } = outcome.data.encoding;
    const { thresholds, intercept } = outcome.shape;
    const residuals = y.map((value, i) => value - offset[i]);
    const spread = outcome.isNormal ? variance(residuals) / 2 || 1 : 1;
    const cuts = levels.slice(1).map((_, k) => {
      const below = (y.filter((code) => code <= k).length + k + 1) / (y.length + levels.length);
      return link === "probit" ? normalQuantile(below) : Math.log(below / (1 - below));
    });
    const level =
      family === "poisson" ? Math.log(mean(y) + 0.01) : link ? -cuts[0] : outcome.isNormal ? mean(y) : 0;
    for (const parameters of outcome.parameters) {
      parameters.fill(0);
      for (let k = 0; k < thresholds; k++) parameters[k] = cuts[k + 1] - cuts[0];
      if (intercept >= 0) parameters[thresholds + intercept] = level - mean(offset);
    }
    outcome.precisions.fill(1 / spread);
    return spread;
  }

  /**
   * Climbs towards the mode, since Newton proposals can stall far from it, and sets the centering.
   * With `parameters` false only the random effects move.
   */
  climb(random: Random, parameters: boolean): void {
    for (let round = 0; round < 3; round++) {
      for (let step = 0; step < 3; step++) {
        if (parameters) this.coefficients.mode();
        this.unitEffects?.mode();
      }
      if (parameters && round === 2) this.residual?.draw({ random });
      this.centering.look();
      this.centering.renew();
    }
  }
}
