import type { Matrix } from "../../core/matrices.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Outputs } from "../outputs.ts";
import type { Estimates, Factors } from "./estimates.ts";

export type Flags = {
  /** The units whose distance is beyond `cutoff`. */
  readonly outliers: readonly string[];
  readonly cutoff: number;
  readonly distances: readonly number[];
  /** Under heavy tails: how much each unit counts. */
  readonly unitWeights?: readonly number[];
};

export type Compressed = {
  readonly scores: readonly Matrix[];
  readonly reconstructions: readonly Matrix[];
};

/** Each unit's distance, shared out among its cells, its rows and its columns. */
export interface Shapley {
  readonly cells: readonly Matrix[];
  readonly rows: Matrix;
  readonly columns: Matrix;
}

type Loadings = Pick<Factors, "rowLoadings" | "columnLoadings">;

interface LowRankOutputs extends Outputs {
  readonly result: Flags & Compressed & { readonly labels: MatrixLabels; readonly ranks: readonly number[] };
  readonly prediction: Flags & Compressed;
}

export interface MatrixPcaOutputs extends LowRankOutputs {
  readonly estimates: Loadings & Required<Pick<Estimates, "rowEigenvalues" | "columnEigenvalues">>;
}

export interface MatrixPpcaOutputs extends LowRankOutputs {
  readonly estimates: Factors;
}

export interface MatrixFactorOutputs extends MatrixPpcaOutputs {
  readonly result: LowRankOutputs["result"] & { readonly varimax: Loadings };
}

export interface MmcdOutputs extends Outputs {
  readonly estimates: Required<Pick<Estimates, "raw">>;
  readonly result: MmcdOutputs["prediction"] & {
    readonly labels: MatrixLabels;
    readonly objective: number;
    readonly subset: readonly string[];
    readonly reweightedSubset: readonly string[];
    readonly rawDistances: readonly number[];
  };
  readonly prediction: Flags & { readonly shapley: Shapley };
}

/** What the result of any of the four has, or may have. */
export type RobustFindings = Flags &
  Partial<MatrixFactorOutputs["result"] & MmcdOutputs["result"]> & { readonly labels: MatrixLabels };
