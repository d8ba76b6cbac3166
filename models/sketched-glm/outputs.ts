import type { Outputs } from "../outputs.ts";
import type { Estimates } from "./family.ts";
import type { SketchedFit } from "./fit.ts";

export interface SketchedGlmOutputs extends Outputs {
  readonly estimates: Required<Estimates>;
  readonly result: Pick<SketchedFit, "observations" | "sketch">;
  /** Each row's mean response. */
  readonly prediction: { readonly expected: readonly number[] };
}
