import type { Matrix } from "../../core/matrices.ts";
import type { Summary } from "../../diagnostics/summary.ts";
import type { Outputs } from "../outputs.ts";
import type { Estimates } from "./record.ts";

export interface CustomOutputs extends Outputs {
  readonly prediction: {
    /** Of the predictive distribution of each observed element. */
    readonly summary: Summary;
    /** By observed variable: its replicate under each draw. */
    readonly predictive: Readonly<Record<string, readonly Estimates[string][]>>;
    /** Draws × units. */
    readonly logLik: Matrix;
  };
  /** Only a mixture has the column. */
  readonly row: { readonly true_cluster?: number };
}
