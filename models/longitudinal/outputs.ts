import type { Matrix } from "../../core/matrices.ts";
import type { MixtureOutputs } from "../outputs.ts";
import type { Forecast } from "./prediction/forecasts.ts";

/** Each outcome's mean over a grid of times, with its band: one curve per cluster. */
export interface Profiles {
  readonly time: readonly number[];
  readonly outcomes: Readonly<
    Record<string, readonly Readonly<Record<"mean" | "lower" | "upper", readonly number[]>>[]>
  >;
}

export interface LongitudinalOutputs extends MixtureOutputs {
  /** `profiles` needs the model's `time`. */
  readonly estimates: { readonly profiles?: Profiles };
  readonly prediction: {
    /** Under `mcmc`: units × clusters × the two ends of the probability's 95% interval. */
    readonly intervals?: readonly Matrix[];
    /** Each unit's cluster by the chosen rule, or null where the rule leaves it open. */
    readonly classified: readonly (number | null)[];
    /** If asked for: the probabilities given a unit's visits up to each one. */
    readonly byVisit?: readonly {
      readonly unit: string;
      readonly visit: number;
      readonly time?: number;
      readonly probabilities: readonly number[];
    }[];
    readonly forecasts: readonly Forecast[];
  };
}
