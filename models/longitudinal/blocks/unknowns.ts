import { sum } from "../../../core/arrays.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { nested, type State } from "../../../samplers/model.ts";
import type { PanelData } from "../data.ts";
import { RandomCovariance } from "./covariance.ts";
import { MembershipRegression } from "./membership.ts";
import { Outcome } from "./outcome.ts";
import { ParameterPrior } from "./parameter-prior.ts";
import { ResidualPrecision } from "./residual.ts";

/** One outcome's parameters with their priors. */
export interface OutcomeUnknowns {
  readonly outcome: Outcome;
  readonly prior: ParameterPrior;
  readonly residual?: ResidualPrecision;
}

/** The parameters of the model but its weights, as every engine holds them. */
export class Unknowns {
  readonly outcomes: readonly OutcomeUnknowns[];
  readonly covariance: RandomCovariance;
  readonly membership?: MembershipRegression;
  readonly state: State;

  constructor(heap: Heap, data: PanelData, clusters: number) {
    const { priors, options } = data;
    const varies = (what: "sigma" | "randomCovariance"): boolean =>
      clusters > 1 && options.vary.includes(what);
    const sizes = data.outcomes.map(({ shape }) => shape.effects);
    this.covariance = new RandomCovariance(
      sum(sizes),
      clusters,
      priors.randomCovariance,
      varies("randomCovariance"),
    );
    this.outcomes = data.outcomes.map((given, r) => {
      const outcome = new Outcome(heap, given, clusters, sum(sizes.slice(0, r)));
      const prior = new ParameterPrior(outcome, priors, varies("sigma"));
      const residual = outcome.isNormal
        ? new ResidualPrecision(outcome, prior, priors.precision, varies("sigma"))
        : undefined;
      return { outcome, prior, residual };
    });
    if (clusters > 1 && data.membership)
      this.membership = new MembershipRegression(heap, data.membership, priors, clusters);
    this.state = Object.assign(
      {
        ...nested("covariance", this.covariance.state),
        ...nested("membership", this.membership?.state ?? {}),
      },
      ...this.outcomes.map(({ outcome, residual }, r) =>
        nested(`outcome${r}`, { ...outcome.state, ...(residual && { rate: residual.rate }) }),
      ),
    );
  }

  /** Makes all clusters alike, at the outcomes' overall levels and spreads. */
  guess(): void {
    this.covariance.guess(
      this.outcomes.flatMap(({ outcome }) => Array<number>(outcome.shape.effects).fill(outcome.guess())),
    );
  }
}
