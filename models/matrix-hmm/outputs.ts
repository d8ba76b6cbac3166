import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Decoded, HiddenOutputs } from "../shared/hidden-markov/outputs.ts";

export interface MatrixHmmOutputs extends HiddenOutputs {
  readonly result: Decoded & { readonly labels: MatrixLabels };
  readonly row: { readonly true_cluster: number };
}
