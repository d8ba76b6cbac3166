// What a law declares so that declared models can use closed forms with it. A law that declares nothing is still fitted.
import type { Numbers } from "./law.ts";

/** The distributions that a conditional can have in closed form. */
export type ConjugateFamily = "normal" | "gamma" | "inverse gamma" | "beta" | "Dirichlet" | "Wishart";

/** When parameter i is proportional to u^degrees[i], some values have a density proportional to u^shape · exp(−rate · u). */
export interface GammaLikelihood {
  readonly degrees: readonly number[];
  /** What is summed over the values: each as it is, its inverse, or its squared distance from the first parameter. */
  readonly statistic: "value" | "inverse" | "square";
  /** Both are for `count` values whose statistics sum to `total`, with the parameters that u = 1 gives. */
  shape(count: number, total: number, p: Numbers): number;
  rate(count: number, total: number, p: Numbers): number;
}

/** E log v − log E v, for some numbers v that are uncertain, and the same for 1 − v. */
export interface LogGaps {
  of(i: number): number;
  ofComplement(i: number): number;
}

export interface Conjugacy {
  /** As a prior: the family of its conditional, if all that reads it suits that family. */
  readonly prior?: ConjugateFamily;
  /** Whether it is normal, with its mean as the first parameters. */
  readonly normal?: boolean;
  readonly gamma?: GammaLikelihood;
  /**
   * If its first parameters are probabilities that its values count for: a value is one category, from 1; or the
   * successes in some trials; or a tally of every category. A further parameter is the number of trials.
   */
  readonly counts?: "category" | "successes" | "tallies";
  /** What taking expectations of the logs adds to the log density at the means: the part that all values share. */
  sharedGap?(p: Numbers, parameters: LogGaps): number;
  /** The rest of that, for the value that starts at `at`. */
  ownGap?(values: Float64Array, at: number, p: Numbers, parameters: LogGaps, value: LogGaps): number;
}
