import { range } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { type Block, nested, type State, sampledBlock } from "../../../samplers/model.ts";
import { NewtonStep, proposalStride } from "../../../samplers/newton.ts";
import { parameterBlock } from "../../shared/mixture/blocks.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import type { Outcome } from "../blocks/outcome.ts";
import type { ParameterPrior } from "../blocks/parameter-prior.ts";
import type { ResidualPrecision } from "../blocks/residual.ts";
import type { OutcomeUnknowns } from "../blocks/unknowns.ts";
import type { LateEntry } from "../events/late-entry.ts";
import type { Priors } from "../priors.ts";
import { CenteredPath } from "./centered-path.ts";
import { FurtherMoves } from "./further-moves.ts";
import { isLongScale, PLAIN_PATH, Regression } from "./regression.ts";
import { ScalePath } from "./scale-path.ts";
import type { Units } from "./shard.ts";
import { Stretch } from "./stretch.ts";
import { UnitEffects } from "./unit-effects.ts";

const SWEEPS_PER_LOOK = 4;
const FIRST_RENEWAL = 16;
/** The share of sweeps in which effects with a wide prior take bounded strides. */
const BOUNDING_SHARE = 0.5;

/** An effect gets the scale and stretch moves when the prior has a fair share of its conditional precision. */
const isWeak = (priorShare: number): boolean => priorShare > 0.15;

/** The sampler's blocks for one outcome. */
export class OutcomeBlocks {
  readonly blocks: Block[];
  readonly state: State;
  readonly outcome: Outcome;
  readonly prior: ParameterPrior;
  readonly residual?: ResidualPrecision;
  readonly further?: FurtherMoves;
  readonly coefficients: Regression;
  /** For each random effect, the prior's mean share of its conditional precision. */
  readonly priorShares: Float64Array;
  /** Whether another block does the work of the scale and stretch moves. */
  isRelieved = (): boolean => false;
  private readonly gaps?: Regression;
  private readonly stretch: Stretch;
  private readonly stretchStep: NewtonStep;
  /** One for each shard, if the outcome has random effects. */
  private readonly unitEffects?: readonly UnitEffects[];

  constructor(
    private readonly units: Units,
    { outcome, prior, residual, further }: OutcomeUnknowns,
    /** The outcome's position in each shard. */
    private readonly index: number,
    covariance: RandomCovariance,
    priors: Priors,
    mayBeEmpty: boolean,
    private readonly lateEntry?: LateEntry,
  ) {
    const { name } = outcome.data.encoding;
    const { effects } = outcome.shape;
    const place = { units, outcome, prior, index, lateEntry };
    const thresholds = isLongScale(outcome) ? "held" : "plain";
    const coefficients = new Regression(place, new CenteredPath(place), mayBeEmpty, thresholds);
    if (isLongScale(outcome)) this.gaps = new Regression(place, PLAIN_PATH, mayBeEmpty, "gaps");
    // The scale and stretch moves know nothing of the divisor for late entry.
    const scales = range(lateEntry ? 0 : effects).map(
      (j) => new Regression(place, new ScalePath(place, covariance, j), mayBeEmpty, thresholds),
    );
    this.outcome = outcome;
    this.prior = prior;
    this.residual = residual;
    this.further = further && new FurtherMoves(place, further);
    this.coefficients = coefficients;
    this.priorShares = new Float64Array(effects);
    this.stretch = new Stretch(place, covariance, priors.randomCovariance);
    this.stretchStep = new NewtonStep(this.stretch);
    if (effects > 0)
      this.unitEffects = units.shards.all.map(({ outcomes }) => new UnitEffects(outcomes[index]));
    units.shards.reserve(Math.max(effects, residual?.statistics.length ?? 0));

    this.blocks = [
      sampledBlock(`centering.${name}`, (sweep) => this.adapt(sweep)),
      parameterBlock(`beta.${name}`, coefficients),
      ...(this.gaps ? [sampledBlock(`thresholds.${name}`, (sweep) => this.drawGaps(sweep))] : []),
      sampledBlock(`scale.${name}`, (sweep) => {
        if (this.isRelieved()) return;
        for (let j = 0; j < scales.length; j++) if (isWeak(this.priorShares[j])) scales[j].draw(sweep);
      }),
    ];
    const latent = { draw: (sweep: Sweep) => this.drawEffects(sweep) };
    if (effects > 0) this.blocks.push({ name: `effects.${name}`, role: "latent", conditional: () => latent });
    if (residual)
      this.blocks.push({
        name: `sigma.${name}`,
        role: "parameter",
        conditional: () => this.withResiduals(residual),
      });
    if (this.further)
      this.blocks.push(
        parameterBlock(
          `${further?.all.map(({ parameter }) => parameter.declared.name).join("+")}.${name}`,
          this.further,
        ),
      );
    this.state = Object.assign(
      {
        stretchStride: this.stretchStep.tuning,
        priorShares: this.priorShares,
        ...nested("beta", coefficients.state),
        ...nested("gaps", this.gaps?.state ?? {}),
        ...nested("further", this.further?.state ?? {}),
      },
      ...scales.map((scale, j) => nested(`scale${j}`, scale.state)),
    );
  }

  /** Gives τ's conditional the current residuals of all clusters, or of one. */
  withResiduals(residual: ResidualPrecision, cluster?: number): ResidualPrecision {
    this.units.shards.sum(residual.statistics, ({ outcomes }, sums) =>
      outcomes[this.index].addResiduals(sums, cluster),
    );
    return residual;
  }

  /** One more turn of the moves that weakly informed effects are slowest in. Other outcomes sit it out. */
  loosen(sweep: Sweep): void {
    if (this.lateEntry || this.isRelieved() || !(this.gaps || this.priorShares.some(isWeak))) return;
    this.stretch.prepare();
    this.stretchStep.draw(sweep);
    this.drawEffects(sweep);
  }

  /**
   * Climbs towards the mode, since Newton proposals can stall far from it, and sets the centering.
   * With `parameters` false only the random effects move.
   */
  climb(random: Random, parameters: boolean): void {
    for (let round = 0; round < 3; round++) {
      for (let step = 0; step < 3; step++) {
        if (parameters) this.gaps?.mode();
        if (parameters) this.coefficients.mode();
        this.units.shards.each((_, s) => this.unitEffects?.[s].mode());
        if (parameters && round === 2) this.further?.climb();
      }
      if (parameters && round === 2 && this.residual) this.withResiduals(this.residual).draw({ random });
      this.recenter(true);
    }
  }

  /** The thresholds of rare levels mix slowest, so they get two turns. */
  private drawGaps(sweep: Sweep): void {
    this.gaps?.draw(sweep);
    this.gaps?.draw(sweep);
  }

  private adapt({ tuning, age }: Sweep): void {
    if (tuning && age % SWEEPS_PER_LOOK === 0) this.recenter(age >= FIRST_RENEWAL && (age & (age - 1)) === 0);
  }

  private recenter(renew: boolean): void {
    const { priorShares, index } = this;
    const { shards } = this.units;
    shards.each(({ centerings }) => centerings[index].addCurvature());
    if (!renew) return;
    shards.sum(priorShares, ({ centerings }, sums) => centerings[index].renew(sums));
    for (let j = 0; j < priorShares.length; j++) priorShares[j] /= this.units.count;
  }

  private drawEffects(sweep: Sweep): void {
    const { unitEffects, outcome } = this;
    const { shards } = this.units;
    if (!unitEffects) return;
    // No overrelaxation here: it keeps the size of each effect, and so slows the variances.
    const stride = outcome.law.quadratic ? 1 : proposalStride(sweep, 1);
    const bounding = stride < 1 || (!outcome.law.quadratic && sweep.random.uniform() < BOUNDING_SHARE);
    const streams = shards.seed(sweep.random);
    const accepted = shards.total((_, s) => unitEffects[s].draw(streams[s], stride, bounding));
    if (!outcome.law.quadratic) sweep.tally(accepted, this.units.count);
  }
}
