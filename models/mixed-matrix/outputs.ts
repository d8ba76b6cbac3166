import type { MatrixLabels } from "../../tables/matrices.ts";
import type { MixtureOutputs } from "../outputs.ts";
import type { Imputation } from "./likelihood.ts";
import type { Profile } from "./parameters.ts";

export interface MixedMatrixOutputs extends MixtureOutputs {
  readonly result: {
    readonly labels: MatrixLabels;
    readonly profiles: readonly Profile[];
    readonly imputations?: readonly Imputation[];
  };
  readonly prediction: { readonly imputations?: readonly Imputation[] };
}
