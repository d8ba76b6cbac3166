import type { Random } from "../../core/random.ts";
import type { LawName } from "../outcome/registry.ts";
import type { Conjugacy } from "./conjugacy.ts";

/** What a parameter may be. */
export type Domain = "real" | "positive" | "nonnegative" | "probability" | "count";

export function admits(domain: Domain, value: number): boolean {
  if (domain === "real") return Number.isFinite(value);
  if (domain === "positive") return value > 0 && value < Infinity;
  if (domain === "nonnegative") return value >= 0 && value < Infinity;
  return value >= 0 && (domain === "probability" ? value <= 1 : Number.isInteger(value));
}

export const DOMAIN_WORDS: Readonly<Record<Domain, string>> = {
  real: "a finite number",
  positive: "a number above 0",
  nonnegative: "a number that is not negative",
  probability: "a number from 0 to 1",
  count: "a whole number that is not negative",
};

/** A law's parameters, in the order of `ScalarLaw.domains`. */
export type Numbers = readonly number[];

/** The formulas of a distribution on numbers. Its log density is `constant` + `kernel`. */
export interface ScalarLaw {
  readonly domains: Readonly<Record<string, Domain>>;
  /** Other names for a parameter: raised to the power, they give the one named. */
  readonly aliases?: Readonly<Record<string, readonly [name: string, power: number]>>;
  readonly discrete?: boolean;
  support(p: Numbers): readonly [lower: number, upper: number];
  /** If the ends of a continuous support are parameters: which ones. */
  readonly bounds?: readonly [lower: number, upper: number];
  /** If its parameters decide which values are possible: stand-ins for unknown ones, which give the widest support. */
  readonly widest?: Numbers;
  /** If a draw is a location plus a scale times a draw that depends on neither: the place of the location. The scale is next, and last. */
  readonly location?: number;
  constant(p: Numbers): number;
  /** −∞ outside the support. */
  kernel(x: number, p: Numbers): number;
  /**
   * Writes the derivatives of the log density, where it is finite: in x to out[0], unless x is discrete, and in the
   * parameters to the places that follow.
   */
  gradient(x: number, p: Numbers, out: Float64Array): void;
  /**
   * For a count whose first parameter makes a regression, as this function of a predictor. `outcome` is the same law
   * given that predictor; a second parameter is its trials, or its further one.
   */
  readonly link?: {
    readonly inverse: "exp" | "logistic";
    readonly canonical: boolean;
    readonly outcome: LawName;
  };
  readonly conjugacy?: Conjugacy;
  /** log P(X ≤ x), or with `upper` log P(X > x), for x inside the support. */
  logTail(x: number, p: Numbers, upper: boolean): number;
  draw(random: Random, p: Numbers): number;
  /** Infinity where the integral diverges, and NaN where it has no value. */
  mean(p: Numbers): number;
  variance(p: Numbers): number;
  /** Where the density has a corner, at which numerical integrals are split. */
  corner?(p: Numbers): number;
}

/** A distribution with room for its parameters. Its values are `size` numbers that lie side by side. */
export interface Density {
  readonly size: number;
  /** All parameters, end to end. Call `prepare` after writing to them. */
  readonly parameters: number[];
  /** Returns the part of the log density that is the same for all values; −∞ if a parameter is not allowed. */
  prepare(): number;
  /** The rest of the log density, for the value that starts at `at`. */
  kernel(values: Float64Array, at: number): number;
  /**
   * Writes the derivatives of the log density, where it is finite: in the value's numbers, then in the parameters.
   * Those in a symmetric matrix are shared equally between its two triangles.
   */
  gradient(values: Float64Array, at: number, out: Float64Array): void;
  /** Where the values of a law of vectors or matrices lie. Default: anywhere. */
  readonly space?: "simplex" | "definite" | "correlation";
  readonly conjugacy?: Conjugacy;
  draw(random: Random, out: Float64Array, at: number): void;
  /** Of each number in the value. */
  moments(): { readonly mean: Numbers; readonly variance: Numbers };
}

/** a · log x, which is 0 when a is. */
export function timesLog(a: number, x: number): number {
  return a === 0 ? 0 : a * Math.log(x);
}

/** The derivative of `timesLog` in x. */
export function logSlope(a: number, x: number): number {
  return a === 0 ? 0 : a / x;
}

export const REAL = [-Infinity, Infinity] as const;
export const POSITIVE = [0, Infinity] as const;
export const COUNTS = POSITIVE;
/** Draws are kept this far from 0 and ∞, where a density may have no finite value. */
export const TINY = 1e-300;

export function isCount(x: number): boolean {
  return x >= 0 && Number.isInteger(x);
}
