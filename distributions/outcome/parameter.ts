import { gamma } from "../number/gamma.ts";
import type { ScalarLaw } from "../number/law.ts";

/** The names that further parameters have in results and in `vary`. */
export type ParameterName = "sigma" | "shape" | "df" | "skew" | "precision" | "zero";

/** The keys of a model's `priors` that change theirs. */
export type PriorOption = "shape" | "df" | "skew" | "betaPrecision" | "zero" | "hazardShape";

/** A parameter of an outcome law other than its predictor. Options, priors, updates and names follow from this. */
export interface LawParameter {
  readonly name: ParameterName;
  readonly domain: "positive" | "probability";
  /** The values that engines may visit. They keep the likelihood accurate, and leave out next to nothing. */
  readonly range: readonly [lower: number, upper: number];
  /** Where a search begins. */
  readonly first: number;
  /** Whether clusters may have values of their own. */
  readonly mayVary: boolean;
  /** A scale σ is in the units of the response. Laws and engines hold its precision τ = 1/σ² instead. */
  readonly isScale?: boolean;
  /** Whether the law's variance falls as 1/x for a large held value x. The data then bound x: see resolution.ts. */
  readonly narrows?: boolean;
  /** Whether τ's conditional is gamma, given the sum of the squared residuals y − η. */
  readonly conjugate?: boolean;
  readonly prior: DeclaredPrior;
}

/** The held value, raised to `power`, follows `law`. */
export interface DeclaredPrior {
  readonly law: ScalarLaw;
  readonly power: number;
  /** The key that changes it, and the law's parameters by name. A scale has neither: each model has its own prior for τ. */
  readonly option?: PriorOption;
  readonly defaults?: Readonly<Record<string, number>>;
}

export const SIGMA: LawParameter = {
  name: "sigma",
  domain: "positive",
  range: [0, Infinity],
  first: 1,
  mayVary: true,
  isScale: true,
  narrows: true,
  prior: { law: gamma, power: 1 },
};

/**
 * A parameter x that narrows a law as it grows. 1/√x is about a coefficient of variation, and has an exponential
 * prior, which leans towards no spread of this kind (Simpson and others, 2017).
 */
export function concentration(name: ParameterName, option: PriorOption, most: number): LawParameter {
  return {
    name,
    domain: "positive",
    range: [1e-3, most],
    first: 2,
    narrows: true,
    mayVary: true,
    prior: { option, law: gamma, power: -0.5, defaults: { shape: 1, rate: 1 } },
  };
}
