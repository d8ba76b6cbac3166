import { InputError } from "../../core/errors.ts";
import type { Nested } from "../../core/tensor.ts";
import type { MeanAndPrecision } from "../../distributions/declared/evaluate.ts";
import type { Distribution, MarkovChain, Operand } from "../../distributions/declared/public.ts";
import type { Expression } from "./graph/expression.ts";
import type { OwnUpdate } from "./updates/own.ts";

export interface LatentOptions {
  /** How many independent copies: a number, or the lengths of several axes. Default: what the parameters imply. */
  readonly size?: number | readonly number[];
  /** Where fits start. Default: at random, near the middle of the prior. */
  readonly start?: Nested<number>;
  /** Under `em`: maximize over it, or average over it. Default: "latent" if it is discrete or its prior has unknowns. */
  readonly role?: "parameter" | "latent";
}

type Plain = Distribution<number> | Distribution<number[]> | Distribution<number[][]>;

/** What a definition declares its model with. */
export interface ModelBuilder {
  /** Declares an unknown mean and precision matrix that are updated as one. */
  latent(
    name: string,
    prior: Distribution<MeanAndPrecision>,
    options?: Omit<LatentOptions, "start">,
  ): { readonly mean: Expression; readonly precision: Expression };
  /** Declares an unknown, with its prior. */
  latent(name: string, prior: Plain | MarkovChain, options?: LatentOptions): Expression;
  /** Declares data, with their distribution. A missing value (null or NaN) becomes an unknown. */
  observe(name: string, distribution: Plain, values: Operand): Expression;
  /** Adds each element to the log density of the model, where it counts as one observation. */
  factor(name: string, logDensity: Operand): void;
  /** Names an expression, so that it is in the draws and the summary. */
  derived(name: string, value: Operand): Expression;
  /** Numbers, or lists of numbers and expressions, as one expression. */
  array(values: Operand): Expression;
  /** The matrix with these columns. A single number fills its column. */
  columns(...columns: Operand[]): Expression;
  /** Numbers the distinct values of a column from 1, in sorted order, for use as an index. */
  levels(column: ArrayLike<string | number | boolean | null>): {
    readonly index: number[];
    readonly count: number;
    readonly names: readonly string[];
  };
  /** Under `mcmc`, replaces the planner's choice for some unknowns with slice steps, NUTS or an update of your own. */
  update(unknowns: Expression | readonly Expression[], update: "slice" | "nuts" | OwnUpdate): void;
}

/** An entry of data whose type was not given. It passes for a number and for a list. */
export type Datum = number & DatumList;
interface DatumList extends ReadonlyArray<Datum> {}

/** A spec's `model`, and the default export of a model's module. */
export interface CustomModel<Data = never> {
  readonly type: "custom";
  readonly define: (m: ModelBuilder, data: Data) => void;
}

/**
 * Declares a model. `define` is called with the data whenever the model is needed, perhaps several times.
 *
 * @example
 * const model = defineModel((m, data: { y: number[] }) => {
 *   const mu = m.latent("mu", normal({ mean: 0, sd: 10 }));
 *   m.observe("y", normal({ mean: mu, sd: 1 }), data.y);
 * });
 * const result = await fit({ model }, { y: [1.2, 0.4, 2.1] });
 */
export function defineModel<Data = Readonly<Record<string, Datum>>>(
  define: (m: ModelBuilder, data: Data) => void,
): CustomModel<Data> {
  if (typeof define === "function") return { type: "custom", define };
  throw new InputError("defineModel takes a function: defineModel((m, data) => { … }).");
}
