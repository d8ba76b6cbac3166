import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Imputed, MixtureOutputs, TimedCell } from "../outputs.ts";

/** Moran's I of one cell over the units, its value without spatial dependence, and its p-value. */
export interface MoranRow extends TimedCell {
  readonly I: number;
  readonly expected: number;
  readonly p: number;
}

export interface MatrixNormalOutputs extends MixtureOutputs {
  readonly result: Imputed<TimedCell> & {
    readonly labels: MatrixLabels;
    /** Where the model has `neighbors`. */
    readonly moran?: readonly MoranRow[];
  };
  readonly prediction: Imputed<TimedCell>;
}
