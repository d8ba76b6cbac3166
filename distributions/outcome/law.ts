import type { Random } from "../../core/random.ts";
import type { Heap } from "../../core/simd/heap.ts";
import type { LawParameter } from "./parameter.ts";

/** All that the distribution of one observation depends on. The caller owns the arrays, and reuses them. */
export interface Given {
  /** The linear predictor η; a nominal outcome has one for each level but the first. */
  readonly eta: Float64Array;
  /** Begins with the free thresholds of ordered levels. */
  readonly thresholds: Float64Array;
  /** The values of `OutcomeLaw.parameters`, with σ held as its precision. */
  readonly further: Float64Array;
  /** The observation's values in `OutcomeLaw.columns`. */
  readonly columns: Float64Array;
}

/** Observed values, and beside them the law's further columns. */
export interface Responses {
  readonly y: Float64Array;
  readonly columns: readonly Float64Array[];
}

/** A column that a law reads beside the response, such as the number of trials. */
export interface LawColumn {
  readonly name: string;
  /** What stands in for it where the model names none or a cell is empty. Without this it is required. */
  readonly absent?: number;
  /** Whether it is in the units of the response, and so is rescaled with it. */
  readonly inResponseUnits?: boolean;
}

/** Where a kernel writes: columns on the heap, `stride` numbers apart. core/simd/assembly/likelihoods.ts lists them. */
export interface RowTerms {
  readonly logLik: Float64Array;
  readonly score: Float64Array;
  readonly curvature: Float64Array;
  readonly stride: number;
}

/** `logLik` and `derivatives` for a block of rows on the heap. */
export interface RowKernel {
  /** Told of new parameters before any rows are evaluated under them. */
  configure?(given: Given): void;
  evaluate(rows: Responses, eta: Float64Array, given: Given, from: number, to: number, out: RowTerms): void;
}

/** What the levels of a categorical law add. Its values are the levels' positions, from 0. */
export interface Categories {
  readonly ordered: boolean;
  probabilities(given: Given, out: Float64Array): void;
}

/**
 * The distribution of an outcome given its linear predictor.
 * docs/reference/architecture.md shows how to add one.
 */
export interface OutcomeLaw {
  /** What the values are. Counts may be zero-inflated, and continuous values censored. */
  readonly values: "continuous" | "count" | "level" | "event";
  readonly categories?: Categories;
  readonly columns: readonly LawColumn[];
  readonly parameters: readonly LawParameter[];
  /** How many linear predictors an observation has, and how many free thresholds stand before the coefficients. */
  readonly predictors: number;
  readonly thresholds: number;
  /** How many columns a kernel writes. */
  readonly termColumns: number;

  /** The log-likelihood is quadratic in η, so normal proposals need no test and integrals no quadrature. */
  readonly quadratic: boolean;
  /** `derivatives` gives minus the true second derivative, which is never negative. */
  readonly logConcave: boolean;
  /** A Newton step in η can overshoot by far, as where the curvature dies out in a tail, and so is kept short. */
  readonly needsStepLimit: boolean;
  /** For a law of y − η over σ, whose response may be shifted and rescaled: the spread to divide it by. */
  spread?(residuals: Float64Array): number;

  /** Why the law cannot have the value y: words that follow it in a message, with the fix. */
  fault(y: number, columns: Float64Array, outcome: string): string | undefined;
  /** What is wrong with a row of the further columns, and the fix. A required one that is empty is NaN. */
  columnsFault?(columns: Float64Array): string | undefined;
  /** The value that is kept for y, where that is another. */
  recorded?(y: number, columns: Float64Array): number;
  /** A first η for one value, finite for all that are allowed. */
  start(y: number, columns: Float64Array): number;
  /** A first η for all values together, followed by first thresholds. */
  overall(responses: Responses): number[];
  /** The intercept about which default priors are centered. */
  center(responses: Responses, offset: Float64Array): number;

  /** The log-likelihood, less `constant`. */
  logLik(y: number, given: Given): number;
  /** Its terms that are free of parameters, for a response that was divided by exp(`logScale`). */
  constant(y: number, columns: Float64Array, logScale: number): number;
  /** Writes the score ∂ℓ/∂η and a curvature that is not negative: one such pair for each predictor. */
  derivatives(y: number, given: Given, out: Float64Array): void;
  /** The expected curvature, where that differs from the one in `derivatives`. */
  information?(given: Given): number;
  /** Functions of y that the kernel would work out again and again. Its rows have their values as last columns. */
  readonly derived?: readonly ((y: number) => number)[];
  /** `logLik` and `derivatives` by SIMD, if the law is worth it. */
  kernel?(heap: Heap, stride: number): RowKernel;

  /** Whether y has a probability of its own. By default counts and levels have, and continuous values have not. */
  isAtom?(y: number, columns: Float64Array): boolean;
  mean(given: Given): number;
  /** log P(Y ≤ y), or with `upper` log P(Y > y). */
  logTail(y: number, given: Given, upper: boolean): number;
  /** For censoring a continuous law: E[Y; Y ≤ y], and where η shifts the law of some g(Y), 1/g′(y). */
  meanBelow?(y: number, given: Given): number;
  shiftRate?(y: number): number;
  draw(random: Random, given: Given): number;
}

/** What most laws have in common. A law spreads these first, and states where it differs. */
export const USUAL = {
  columns: [],
  parameters: [],
  predictors: 1,
  thresholds: 0,
  termColumns: 3,
  quadratic: false,
  logConcave: true,
  needsStepLimit: true,
  fault: () => undefined,
  constant: () => 0,
} satisfies Partial<OutcomeLaw>;

/** Room for what `law` depends on. */
export function givenFor(
  law: OutcomeLaw,
  thresholds: Float64Array = new Float64Array(law.thresholds),
): Given {
  return {
    eta: new Float64Array(law.predictors),
    thresholds,
    further: new Float64Array(law.parameters.length),
    columns: new Float64Array(law.columns.length),
  };
}

/** Copies one row of the further columns into `out`. */
export function rowOf({ columns }: Pick<Responses, "columns">, row: number, out: Float64Array): Float64Array {
  for (let j = 0; j < out.length; j++) out[j] = columns[j][row];
  return out;
}

/** A first η for each value. */
export function startsOf(law: OutcomeLaw, responses: Responses): Float64Array {
  const beside = new Float64Array(law.columns.length);
  return responses.y.map((y, row) => law.start(y, rowOf(responses, row, beside)));
}
