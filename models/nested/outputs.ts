import type { Matrix } from "../../core/matrices.ts";
import type { Imputed, MixtureOutputs } from "../outputs.ts";

/** One of the two clusterings. */
interface Level {
  readonly clusters: number;
  readonly cluster: readonly number[];
  readonly probabilities: Matrix;
  /** Rows × the axes of the level's subspace. */
  readonly coordinates: Matrix;
  /** In a fit with known labels: those of the first clusters. */
  readonly labels?: readonly string[];
}

export type Levels = Imputed & { readonly primary: Level; readonly secondary: Level };

export interface NestedOutputs extends MixtureOutputs {
  readonly result: Levels;
  readonly prediction: Levels;
}
