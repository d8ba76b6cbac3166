// The public skewed and heavy-tailed distributions. They check their parameters, which the laws behind them do not.

import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { MOST_UNITS } from "../../core/limits.ts";
import type { Vector } from "../../core/matrices.ts";
import { isOrthonormal, isScaleMatrix } from "../../core/matrices.ts";
import { Random } from "../../core/random.ts";
import { options, parse, positive } from "../../core/schema.ts";
import { type Elliptical, powerExponentialLaw, studentLaw } from "./elliptical.ts";
import type { VectorLaw } from "./frame.ts";
import { HyperbolicMixing, LaplaceMixing, SkewStudentMixing } from "./mixing.ts";
import {
  axisMoments,
  ellipticalMoments,
  hyperbolicMoments,
  pearsonMoments,
  powerMoments,
  skewStudentMoments,
  type VectorMoments,
  varianceMeanMoments,
} from "./moments.ts";
import {
  type MultipleScaled,
  scaledKLaw,
  scaledLaplaceLaw,
  scaledNigLaw,
  scaledPearsonLaw,
  scaledStudentLaw,
} from "./multiple-scaled.ts";
import { type Skewed, skewedLaw } from "./skewed.ts";

/** A distribution of vectors, with numbers as its parameters. */
export interface VectorDistribution {
  /** The log density, with every constant. A list of vectors gives the sum of theirs. */
  logDensity(value: Vector | readonly Vector[]): number;
  /** Independent draws. The same seed gives the same ones. */
  draws(count: number, options: { readonly seed: number }): number[][];
  mean(): number[];
  /** Of each element. */
  variance(): number[];
}

type With<Names extends string> = Readonly<Record<Names, Vector>>;

function listOf(size: number, each: z.ZodNumber = z.number()): z.ZodType<number[]> {
  return z.array(each).length(size, `give a list of ${size} numbers, as many as in "location".`);
}

function schemasOf(size: number) {
  const square = z.array(listOf(size)).length(size, `give a matrix with ${size} rows.`);
  return {
    location: listOf(size),
    scale: square.refine(isScaleMatrix, "give a symmetric, positive definite matrix."),
    axes: square.refine(isOrthonormal, "give rows of length 1 at right angles to each other."),
    real: listOf(size),
    positives: listOf(size, positive),
    positive,
  };
}

const ELLIPTICAL = { location: "location", scale: "scale" } as const;
const SCALED = { location: "location", axes: "axes", axisScales: "positives" } as const;

function define<Parameters extends With<"location">>(
  name: string,
  kinds: Record<keyof Parameters, keyof ReturnType<typeof schemasOf>>,
  lawOf: (parameters: Parameters) => VectorLaw,
  momentsOf: (parameters: Parameters) => VectorMoments,
): (parameters: Parameters) => VectorDistribution {
  return (given) => {
    const { length } = parse(
      z.array(z.number()).min(1, "give at least one number."),
      given?.location,
      `${name}.location`,
    );
    const schemas = schemasOf(length);
    const shape = Object.fromEntries(Object.entries(kinds).map(([key, kind]) => [key, schemas[kind]]));
    const parameters = parse(options(shape), given, name) as unknown as Parameters;
    const law = lawOf(parameters);
    return {
      logDensity(value) {
        const rows = (Array.isArray(value?.[0]) ? value : [value]) as readonly Vector[];
        if (rows.every((row) => row?.length === length && row.every(Number.isFinite)))
          return rows.reduce((total, row) => total + law.logDensity(row), 0);
        throw new InputError(
          `In ${name}.logDensity: give a list of ${length} finite numbers, or a list of such lists.`,
        );
      },
      draws(count, settings) {
        const { seed } = parse(options({ seed: z.int() }), settings, `the options of ${name}.draws`);
        const random = new Random(seed, "draws");
        return Array.from(
          { length: parse(z.int().min(0).max(MOST_UNITS), count, `the count of ${name}.draws`) },
          () => law.draw(random),
        );
      },
      mean: () => momentsOf(parameters).mean,
      variance: () => momentsOf(parameters).variance,
    };
  };
}

/** Student's t in any dimension. Its covariance is `scale` · df/(df − 2). */
export const multivariateT = define<Elliptical & { readonly df: number }>(
  "multivariateT",
  { ...ELLIPTICAL, df: "positive" },
  studentLaw,
  (given) => ellipticalMoments(given, pearsonMoments(given.df / 2), given.df > 1),
);

/** The density is proportional to exp(−δ^shape/2), with δ the squared Mahalanobis distance. */
export const powerExponential = define<Elliptical & { readonly shape: number }>(
  "powerExponential",
  { ...ELLIPTICAL, shape: "positive" },
  powerExponentialLaw,
  (given) => ellipticalMoments(given, powerMoments(given.shape, given.location.length)),
);

/** The restricted skew-t: location + (|z| · skewness + normal noise)/√τ, with τ ~ Gamma(df/2, df/2). */
export const skewT = define<Skewed>(
  "skewT",
  { ...ELLIPTICAL, skewness: "real", df: "positive" },
  (given) => skewedLaw(SkewStudentMixing, given),
  (given) => ellipticalMoments(given, skewStudentMoments(given.df), given.df > 1),
);

/** The generalized hyperbolic skew-t: location + W · skewness + √W · normal noise, with 1/W ~ Gamma(df/2, df/2). */
export const hyperbolicSkewT = define<Skewed>(
  "hyperbolicSkewT",
  { ...ELLIPTICAL, skewness: "real", df: "positive" },
  (given) => skewedLaw(HyperbolicMixing, given),
  (given) => ellipticalMoments(given, hyperbolicMoments(given.df), given.df > 1),
);

/** location + W · skewness + √W · normal noise, with W exponential. */
export const asymmetricLaplace = define<Elliptical & With<"skewness">>(
  "asymmetricLaplace",
  { ...ELLIPTICAL, skewness: "real" },
  (given) => skewedLaw(LaplaceMixing, { ...given, df: Infinity }),
  (given) => ellipticalMoments(given, varianceMeanMoments(1, 1)),
);

/** Independent t distributions along orthonormal axes. */
export const multipleScaledT = define<MultipleScaled & With<"df">>(
  "multipleScaledT",
  { ...SCALED, df: "positives" },
  scaledStudentLaw,
  (given) =>
    axisMoments(
      given,
      (j) => pearsonMoments(given.df[j] / 2),
      (j) => given.df[j] > 1,
    ),
);

/** Pearson's type VII along each axis: a normal whose precision is multiplied by a Gamma(shape, rate) variable. */
export const multipleScaledPearson = define<MultipleScaled & With<"shape" | "rate">>(
  "multipleScaledPearson",
  { ...SCALED, shape: "positives", rate: "positives" },
  scaledPearsonLaw,
  (given) =>
    axisMoments(
      given,
      (j) => pearsonMoments(given.shape[j], given.rate[j]),
      (j) => given.shape[j] > 0.5,
    ),
);

/** The K distribution along each axis: a normal whose variance is multiplied by a Gamma(shape, rate) variable. */
export const multipleScaledK = define<MultipleScaled & With<"shape" | "rate">>(
  "multipleScaledK",
  { ...SCALED, shape: "positives", rate: "positives" },
  scaledKLaw,
  (given) =>
    axisMoments(given, (j) =>
      varianceMeanMoments(given.shape[j] / given.rate[j], given.shape[j] / given.rate[j] ** 2),
    ),
);

/** The normal inverse Gaussian along each axis. */
export const multipleScaledNig = define<MultipleScaled & With<"skewness" | "gamma" | "delta">>(
  "multipleScaledNig",
  { ...SCALED, skewness: "real", gamma: "positives", delta: "positives" },
  scaledNigLaw,
  (given) =>
    axisMoments(given, (j) =>
      varianceMeanMoments(given.delta[j] / given.gamma[j], given.delta[j] / given.gamma[j] ** 3),
    ),
);

/** The asymmetric Laplace along each axis. */
export const multipleScaledLaplace = define<MultipleScaled & With<"skewness">>(
  "multipleScaledLaplace",
  { ...SCALED, skewness: "real" },
  scaledLaplaceLaw,
  (given) => axisMoments(given, () => varianceMeanMoments(1, 1)),
);
