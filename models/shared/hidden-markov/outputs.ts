import type { Outputs } from "../../outputs.ts";
import type { Visit } from "../../visit.ts";

export type Decoded = {
  readonly visits: readonly Visit[];
  /** The units that have an outlying visit. */
  readonly outliers: readonly string[];
};

export interface HiddenOutputs extends Outputs {
  readonly result: Decoded;
  readonly prediction: Decoded;
  /** The state, which is null after a dropout. */
  readonly row: { readonly true_cluster: number | null };
}
