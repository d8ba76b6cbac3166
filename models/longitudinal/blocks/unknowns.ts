import { sum } from "../../../core/arrays.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import type { LawParameter } from "../../../distributions/outcome/parameter.ts";
import { nested, type State } from "../../../samplers/model.ts";
import { MembershipRegression } from "../../shared/membership/regression.ts";
import type { PanelData } from "../data.ts";
import { hasLateEntry } from "../events/entry-survival.ts";
import { LateEntry } from "../events/late-entry.ts";
import { effectFloors } from "../heaps.ts";
import { parameterVaries } from "../options.ts";
import { RandomCovariance } from "./covariance.ts";
import { FurtherParameters } from "./further.ts";
import { Outcome } from "./outcome.ts";
import { ParameterPrior } from "./parameter-prior.ts";
import { PrecisionPrior } from "./precision-prior.ts";
import { ResidualPrecision } from "./residual.ts";

/** One outcome's parameters with their priors. */
export interface OutcomeUnknowns {
  readonly outcome: Outcome;
  readonly prior: ParameterPrior;
  /** Where the law has a scale. */
  readonly precisionPrior?: PrecisionPrior;
  /** Its conjugate precision, and its other parameters, where it has any. */
  readonly residual?: ResidualPrecision;
  readonly further?: FurtherParameters;
}

/** The parameters of the model but its weights, as every engine holds them. */
export class Unknowns {
  readonly outcomes: readonly OutcomeUnknowns[];
  readonly covariance: RandomCovariance;
  readonly membership?: MembershipRegression;
  readonly lateEntry?: LateEntry;
  readonly state: State;

  constructor(heap: Heap, data: PanelData, clusters: number) {
    const { priors, options } = data;
    const varies = (parameter: LawParameter): boolean => clusters > 1 && parameterVaries(options, parameter);
    const sizes = data.outcomes.map(({ shape }) => shape.effects);
    const covarianceVaries = clusters > 1 && options.vary.includes("randomCovariance");
    this.covariance = new RandomCovariance(
      sum(sizes),
      clusters,
      priors.randomCovariance,
      covarianceVaries,
      covarianceVaries && priors.autoscale ? data.outcomes.flatMap(effectFloors) : [],
    );
    this.outcomes = data.outcomes.map((given, r) => {
      const outcome = new Outcome(heap, given, clusters, sum(sizes.slice(0, r)));
      const { parameters } = outcome.law;
      const scale = parameters.find(({ isScale }) => isScale);
      const scaleVaries = scale !== undefined && varies(scale);
      const prior = new ParameterPrior(outcome, priors, scaleVaries);
      const precisionPrior =
        scale && new PrecisionPrior(outcome.precisions, priors.precision, scaleVaries, scale.range[1]);
      const residual =
        precisionPrior && scale.conjugate
          ? new ResidualPrecision(outcome, prior, precisionPrior, scaleVaries)
          : undefined;
      const further = parameters.some(({ conjugate }) => !conjugate)
        ? new FurtherParameters(outcome, priors, varies, precisionPrior)
        : undefined;
      return { outcome, prior, precisionPrior, residual, further };
    });
    if (clusters > 1 && data.membership)
      this.membership = new MembershipRegression(heap, data.membership, priors.membership.variance, clusters);
    const late = this.outcomes
      .map(({ outcome }) => outcome)
      .filter(({ law, data }) => law.values === "event" && hasLateEntry(data.stacked));
    if (late.length > 0) this.lateEntry = new LateEntry(heap, late, this.covariance, this.membership);
    this.state = Object.assign(
      {
        ...nested("covariance", this.covariance.state),
        ...(this.lateEntry && { logSurvivals: this.lateEntry.logSurvivals }),
        ...nested("membership", this.membership?.state ?? {}),
      },
      ...this.outcomes.map(({ outcome, precisionPrior }, r) =>
        nested(`outcome${r}`, { ...outcome.state, ...(precisionPrior && { rate: precisionPrior.rate }) }),
      ),
    );
  }

  /** The divisor for late entry, if it depends on this outcome's parameters. */
  lateEntryOf(outcome: Outcome): LateEntry | undefined {
    return this.lateEntry?.outcomes.includes(outcome) ? this.lateEntry : undefined;
  }

  /** Makes all clusters alike, at the outcomes' overall levels and spreads. */
  guess(): void {
    this.covariance.guess(
      this.outcomes.flatMap(({ outcome }) => Array<number>(outcome.shape.effects).fill(outcome.guess())),
    );
  }
}
