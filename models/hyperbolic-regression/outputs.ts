import type { Matrix } from "../../core/matrices.ts";
import type { MixtureOutputs } from "../outputs.ts";

export interface HyperbolicRegressionOutputs extends MixtureOutputs {
  readonly estimates: { readonly terms: readonly string[] };
  readonly prediction: {
    /** Each row's mean response, given its predictors alone. */
    readonly expected: readonly number[];
    /** Rows × clusters. */
    readonly expectedByCluster: Matrix;
  };
}
