import type { Matrix } from "../../core/matrices.ts";
import type { MixtureOutputs } from "../outputs.ts";

export type Scores = {
  /** Rows × factors. */
  readonly scores: Matrix;
};

export interface SkewTFactorOutputs extends MixtureOutputs {
  readonly result: Scores;
  readonly prediction: Scores;
}
