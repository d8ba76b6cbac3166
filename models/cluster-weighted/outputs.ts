import type { Imputed, ImputingOutputs } from "../outputs.ts";

export type PredictedResponses = {
  /** By response: each row's mean and standard deviation, given its covariates alone. */
  readonly responses: Readonly<Record<string, Readonly<Record<"mean" | "sd", readonly number[]>>>>;
};

export interface ClusterWeightedOutputs extends ImputingOutputs {
  readonly prediction: Imputed & PredictedResponses;
}
