import type { Matrix } from "../../core/matrices.ts";
import type { MixtureOutputs } from "../outputs.ts";
import type { OddsRatio, Ratio } from "../shared/membership/odds-ratios.ts";
import type { Forecast } from "./prediction/forecasts.ts";

/** One cluster's course, with its 95% band. */
export type Band = Readonly<Record<"mean" | "lower" | "upper", readonly number[]>>;

/** Each outcome's mean over a grid of times, with its band: one curve per cluster. */
export interface Profiles {
  readonly time: readonly number[];
  readonly outcomes: Readonly<Record<string, readonly Band[]>>;
  /** The covariates that were found to follow the time, and move with it. */
  readonly followed?: readonly string[];
  /** The other covariates that change within units. They are held at their averages. */
  readonly held?: readonly string[];
  /** Why an outcome has no course. */
  readonly omitted?: Readonly<Record<string, string>>;
}

/** One event's curve in each cluster, for a unit that is at risk at the first `time`. */
export interface EventCurves {
  /** The chance of being free of the event, or where it has competing risks, that of having had it. */
  readonly kind: "survival" | "incidence";
  readonly time: readonly number[];
  readonly clusters: readonly Band[];
}

/** How one unit more of `term` multiplies an event's hazard. Without a `term`, it is `cluster` against cluster 1. */
export interface HazardRatio extends Ratio {
  readonly event: string;
  readonly term?: string;
  /** Absent for a term that the clusters share. */
  readonly cluster?: number;
}

/** One point of a cluster's course. It also has the covariates that were chosen, under their names. */
export interface Course {
  readonly [covariate: string]: string | number | boolean | undefined;
  readonly outcome: string;
  readonly cluster: number;
  readonly time: number;
  /** The column on whose scale the figures are, where the response was undone. */
  readonly scale?: string;
  /** `median` takes the place of `mean` where a curved response, such as a log, was undone. */
  readonly mean?: number;
  readonly median?: number;
  /** Its 95% credible interval. Not under `vb`. */
  readonly lower?: number;
  readonly upper?: number;
}

/** The posterior of one random effect of one unit, with a 95% interval. */
export interface UnitEffect {
  readonly unit: string;
  /** As in the estimates' `randomEffects`. */
  readonly effect: string;
  readonly mean: number;
  readonly sd: number;
  readonly lower: number;
  readonly upper: number;
}

/** How the model fits one observed cell. */
export interface CellResidual {
  readonly unit: string;
  /** The row of the data, from 1. */
  readonly row: number;
  readonly time?: number;
  readonly outcome: string;
  /** The level of a categorical outcome. */
  readonly level?: string;
  /** On the scale of the fitted values. A nominal outcome has none. */
  readonly observed?: number;
  /** The expected value given the unit's effects; for a nominal outcome, the probability of `level`. */
  readonly fitted: number;
  /** The same with the effects at 0. */
  readonly clusterFitted: number;
  /** The randomized quantile residual under one posterior draw: standard normal if the model is right. */
  readonly residual: number;
}

/** The probability that a unit which is at risk at `landmark` has the event by `time`, before any that competes with it. */
export interface Risk {
  readonly unit: string;
  readonly landmark: number;
  readonly event: string;
  readonly time: number;
  readonly probability: number;
  /** Its 95% credible interval. Not under `vb`. */
  readonly lower?: number;
  readonly upper?: number;
}

export interface LongitudinalOutputs extends MixtureOutputs {
  /** `profiles` needs the model's `time`, `oddsRatios` its `membership`, and the other two an event. */
  readonly estimates: {
    readonly profiles?: Profiles;
    readonly oddsRatios?: readonly OddsRatio[];
    readonly eventCurves?: Readonly<Record<string, EventCurves>>;
    readonly hazardRatios?: readonly HazardRatio[];
  };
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
      /** With this visit as the landmark. */
      readonly risks?: readonly Risk[];
    }[];
    /** With events and the option `times`. */
    readonly risks?: readonly Risk[];
    /** Each if asked for. */
    readonly effects?: readonly UnitEffect[];
    readonly residuals?: readonly CellResidual[];
    readonly courses?: readonly Course[];
    readonly forecasts: readonly Forecast[];
  };
}
