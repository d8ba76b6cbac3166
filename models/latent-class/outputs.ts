import type { MixtureOutputs } from "../outputs.ts";
import type { ByItem } from "./parameters.ts";

/** The table of all items against the model's, over the complete rows. */
export interface GoodnessOfFit {
  readonly rows: number;
  readonly gSquared: number;
  readonly chiSquared: number;
  /** The cells, less one, less the free parameters. */
  readonly df: number;
  /** Of G². Absent where the table is too sparse for it, and with gaps, covariates or known labels. */
  readonly pValue?: number;
}

export interface BivariateResidual {
  readonly columns: readonly string[];
  /** Pearson's X² of the pair's table against the model's, over `df`. */
  readonly residual: number;
  readonly df: number;
  /** Errs on the large side. */
  readonly pValue: number;
}

/** Null for a parameter on the boundary. */
export interface StandardErrors {
  readonly weights: readonly number[];
  readonly items: ByItem<number | null>;
}

export interface ClassResult {
  /** Where all items are categorical. */
  readonly goodnessOfFit?: GoodnessOfFit;
  /** The largest first. */
  readonly bivariateResiduals?: readonly BivariateResidual[];
  /** Under `em`. */
  readonly standardErrors?: StandardErrors;
}

export interface LatentClassOutputs extends MixtureOutputs {
  readonly result: ClassResult;
}
