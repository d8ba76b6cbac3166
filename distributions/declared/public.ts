// The distributions that users name in their own models.
import { InputError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import type { Nested, Shape } from "../../core/tensor.ts";
import { SCALAR_LAWS } from "../number/registry.ts";
import { type Evaluator, Independent, type MeanAndPrecision, NormalWishart } from "./evaluate.ts";
import { givenNames, type Written } from "./layout.ts";

/** An expression of a model, as far as a distribution needs to know it. */
export interface Symbolic {
  readonly kind: "expression";
  readonly shape: Shape;
}

/** A number, an expression, or lists of them. null is a missing value. */
export type Operand = Nested<number | null | Symbolic>;

/** Exactly one of several names for the same parameter. */
type OneOf<Names extends string> = {
  [Name in Names]: Record<Name, Operand> & Partial<Record<Exclude<Names, Name>, never>>;
}[Names];
type All<Names extends string> = Readonly<Record<Names, Operand>>;

/** A distribution. Its methods need parameters that are numbers; in a model they may be expressions too. */
export class Distribution<Value = Nested<number>> implements Written {
  private cached?: Evaluator<Value>;

  constructor(
    readonly name: string,
    readonly parameters: Readonly<Record<string, unknown>>,
    readonly restrictions: NonNullable<Written["restrictions"]> = {},
  ) {}

  /** The log of the density or probability, with every constant. A list of values gives the sum of theirs. */
  logDensity(value: Value | readonly (Value & Nested<number>)[]): number {
    return this.evaluator.logDensity(value as Value);
  }

  /** Independent draws. The same seed gives the same ones. */
  draws(count: number, options: { readonly seed: number }): Value[] {
    if (!(Number.isInteger(count) && count >= 0 && Number.isInteger(options?.seed))) {
      throw new InputError(`In ${this.name}.draws: give a count and a seed, as in draws(100, { seed: 1 }).`);
    }
    const random = new Random(options.seed, "draws");
    return Array.from({ length: count }, () => this.evaluator.draw(random));
  }

  mean(): Value {
    return this.evaluator.moment("mean");
  }

  /** Of each element. */
  variance(): Value {
    return this.evaluator.moment("variance");
  }

  private get evaluator(): Evaluator<Value> {
    this.cached ??= (this.name === "normalWishart"
      ? new NormalWishart(this)
      : new Independent(this)) as Evaluator<unknown> as Evaluator<Value>;
    return this.cached;
  }
}

/** A distribution on numbers. With lists as parameters it stands for independent numbers, and gives lists. */
export class ScalarDistribution extends Distribution<number> {
  /** The distribution restricted to lower ≤ x ≤ upper, and scaled to total 1 again. */
  truncated(bounds: { readonly lower?: number; readonly upper?: number }): ScalarDistribution {
    const { lower = -Infinity, upper = Infinity, ...others } = bounds ?? {};
    if (
      typeof bounds !== "object" ||
      Object.keys(others).length > 0 ||
      typeof lower !== "number" ||
      typeof upper !== "number" ||
      !(lower < upper)
    ) {
      throw new InputError(
        `In ${this.name}.truncated: give { lower, upper } or one of them, as numbers, with lower below upper.`,
      );
    }
    const { restrictions } = this;
    return new ScalarDistribution(this.name, this.parameters, {
      ...restrictions,
      lower: Math.max(lower, restrictions.lower ?? lower),
      upper: Math.min(upper, restrictions.upper ?? upper),
    });
  }

  /**
   * For observations that are cut off: a value at a limit stands for all at or beyond it. A limit is one number, or
   * one for each observation with null where there is none.
   */
  censored(limits: {
    readonly lower?: Nested<number | null>;
    readonly upper?: Nested<number | null>;
  }): ScalarDistribution {
    const { lower, upper, ...others } = limits ?? {};
    if (
      (lower === undefined && upper === undefined) ||
      Object.keys(others).length > 0 ||
      this.restrictions.censored
    )
      throw new InputError(`In ${this.name}.censored: give { lower, upper } or one of them, in one call.`);
    return new ScalarDistribution(this.name, this.parameters, {
      ...this.restrictions,
      censored: { lower, upper },
    });
  }

  /** For a latent list: its elements are restricted to increase. */
  ordered(): ScalarDistribution {
    if (SCALAR_LAWS[this.name].discrete)
      throw new InputError(`${this.name} is discrete, and cannot be ordered.`);
    return new ScalarDistribution(this.name, this.parameters, { ...this.restrictions, ordered: true });
  }
}

/** The prior of a sequence of labels. Only `m.latent` takes it. */
export interface MarkovChain extends Written {
  readonly name: "markovChain";
}

function checked<Made extends Written>(made: Made): Made {
  givenNames(made, `${made.name}(…)`);
  return made;
}

const scalar = (name: string, parameters: Written["parameters"]): ScalarDistribution =>
  checked(new ScalarDistribution(name, parameters));
const shaped = <Value>(name: string, parameters: Written["parameters"]): Distribution<Value> =>
  checked(new Distribution<Value>(name, parameters));

export function normal(parameters: All<"mean"> & OneOf<"sd" | "precision" | "variance">): ScalarDistribution {
  return scalar("normal", parameters);
}

/** The size of a normal number with mean 0 and this `sd`, also called its `scale`. */
export function halfNormal(parameters: OneOf<"sd" | "scale">): ScalarDistribution {
  return scalar("halfNormal", parameters);
}

/** A positive number whose log is normal. */
export function logNormal(parameters: All<"meanLog" | "sdLog">): ScalarDistribution {
  return scalar("logNormal", parameters);
}

export function studentT(parameters: All<"df" | "location" | "scale">): ScalarDistribution {
  return scalar("studentT", parameters);
}

export function cauchy(parameters: All<"location" | "scale">): ScalarDistribution {
  return scalar("cauchy", parameters);
}

export function halfCauchy(parameters: All<"scale">): ScalarDistribution {
  return scalar("halfCauchy", parameters);
}

export function uniform(parameters: All<"lower" | "upper">): ScalarDistribution {
  return scalar("uniform", parameters);
}

/** A prior of constant density, on the whole line or within bounds. Without both bounds it is improper. */
export function flat(bounds: { readonly lower?: number; readonly upper?: number } = {}): ScalarDistribution {
  return new ScalarDistribution("flat", {}).truncated(bounds);
}

/** Its density is exp(−|x − location| / scale) / (2 · scale). */
export function laplace(parameters: All<"location" | "scale">): ScalarDistribution {
  return scalar("laplace", parameters);
}

/** A positive number with P(X > x) = exp(−(x / scale)^shape). */
export function weibull(parameters: All<"shape" | "scale">): ScalarDistribution {
  return scalar("weibull", parameters);
}

/** Its mean is 1 / rate. */
export function exponential(parameters: All<"rate">): ScalarDistribution {
  return scalar("exponential", parameters);
}

/** Its mean is shape / rate. */
export function gamma(parameters: All<"shape" | "rate">): ScalarDistribution {
  return scalar("gamma", parameters);
}

/** 1 / x is gamma with this shape, and `scale` as its rate. */
export function inverseGamma(parameters: All<"shape" | "scale">): ScalarDistribution {
  return scalar("inverseGamma", parameters);
}

/** Its mean is alpha / (alpha + beta). */
export function beta(parameters: All<"alpha" | "beta">): ScalarDistribution {
  return scalar("beta", parameters);
}

/** 1 with this probability, else 0. */
export function bernoulli(parameters: All<"probability">): ScalarDistribution {
  return scalar("bernoulli", parameters);
}

export function binomial(parameters: All<"trials" | "probability">): ScalarDistribution {
  return scalar("binomial", parameters);
}

export function poisson(parameters: All<"rate">): ScalarDistribution {
  return scalar("poisson", parameters);
}

/** A count with variance mean + mean² / shape. */
export function negativeBinomial(parameters: All<"mean" | "shape">): ScalarDistribution {
  return scalar("negativeBinomial", parameters);
}

/** A label from 1 to the number of probabilities. Expressions need only be proportional to them. */
export function categorical(parameters: All<"probabilities">): ScalarDistribution {
  return scalar("categorical", parameters);
}

/** A category from 1 to one more than the number of cutpoints, with P(X ≤ k) = logistic(cutpoints[k] − predictor). */
export function orderedLogistic(parameters: All<"predictor" | "cutpoints">): ScalarDistribution {
  return scalar("orderedLogistic", parameters);
}

/** How often each category comes up in `trials` draws. Expressions need only be proportional to the probabilities. */
export function multinomial(parameters: All<"trials" | "probabilities">): Distribution<number[]> {
  return shaped("multinomial", parameters);
}

/** A correlation matrix with density proportional to its determinant to the power shape − 1. */
export function lkj(parameters: { readonly dimension: number } & All<"shape">): Distribution<number[][]> {
  return shaped("lkj", parameters);
}

/** Positive numbers that sum to 1, one for each entry of `concentration`. */
export function dirichlet(parameters: All<"concentration">): Distribution<number[]> {
  return shaped("dirichlet", parameters);
}

export function multivariateNormal(
  parameters: All<"mean"> & OneOf<"covariance" | "precision">,
): Distribution<number[]> {
  return shaped("multivariateNormal", parameters);
}

/** A positive definite matrix with mean df · scale. `rate` is the inverse of `scale`. */
export function wishart(parameters: All<"df"> & OneOf<"scale" | "rate">): Distribution<number[][]> {
  return shaped("wishart", parameters);
}

/** A precision Λ ~ wishart({ df, scale }), with a mean that is normal around `mean` with precision weight · Λ. */
export function normalWishart(
  parameters: All<"mean" | "weight" | "df"> & OneOf<"scale" | "rate">,
): Distribution<MeanAndPrecision> {
  return shaped("normalWishart", parameters);
}

/** A matrix with cov(Xᵢⱼ, Xₖₗ) = rowCovarianceᵢₖ · columnCovarianceⱼₗ. */
export function matrixNormal(
  parameters: All<"mean"> &
    OneOf<"rowCovariance" | "rowPrecision"> &
    OneOf<"columnCovariance" | "columnPrecision">,
): Distribution<number[][]> {
  return shaped("matrixNormal", parameters);
}

/** Labels in sequence: the first has the probabilities `initial`, and one that follows j has row j of `transitions`. */
export function markovChain(parameters: All<"initial" | "transitions">): MarkovChain {
  return checked({ name: "markovChain", parameters });
}
