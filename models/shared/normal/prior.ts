import * as z from "zod";
import { toRows } from "../../../core/arrays.ts";
import { InputError } from "../../../core/errors.ts";
import type { Matrix } from "../../../core/matrices.ts";
import type { Random } from "../../../core/random.ts";
import { options, parse, positive } from "../../../core/schema.ts";
import type { Wishart } from "../../../priors/wishart.ts";
import { unfixedPriors } from "../mixture/prior-draws.ts";
import { normalSampler } from "../mixture/simulation.ts";
import { covarianceMatrix, numbers } from "../options/given-estimates.ts";
import type { Moments } from "../reading/table-data.ts";
/** μ | Λ ~ N(center, (weight · Λ)⁻¹), and a full Λ ~ Wishart(df, rate `scale`). */
export interface NormalPrior {
  readonly mean: { readonly center: number[]; readonly weight: number };
  readonly covariance: { readonly df: number; readonly scale: number[][] };
}

export const normalPriorOptions = {
  mean: options({ center: z.array(z.number()).optional(), weight: positive.optional() }).optional(),
  covariance: options({ df: positive.optional(), scale: z.array(z.array(z.number())).optional() }).optional(),
};

/** Without `moments` of the data, the options must give the center and the scale. */
export function resolveNormalPrior(
  given: z.output<z.ZodObject<typeof normalPriorOptions>>,
  size: number,
  moments?: Moments,
): NormalPrior {
  const { df = size + 2, scale = moments && toRows(moments.covariance, size, size) } = given.covariance ?? {};
  const { weight = 0.01, center = moments && [...moments.means] } = given.mean ?? {};
  if (!scale || !center) throw unfixedPriors("Give mean.center and covariance.scale.");
  if (df <= size - 1)
    throw new InputError(`In model.priors.covariance.df: with ${size} columns, give more than ${size - 1}.`);
  // The data's own covariance may be singular, where the structure has no correlations.
  if (given.covariance?.scale) parse(covarianceMatrix(size), scale, "model.priors.covariance.scale");
  return {
    mean: { center: parse(numbers(size), center, "model.priors.mean.center"), weight },
    covariance: { df, scale },
  };
}

export function wishartOf({ covariance: { df, scale } }: NormalPrior): Wishart {
  return { df, rate: Float64Array.from(scale.flat()) };
}

/** A mean from the prior for each of the covariances. */
export function drawMeans(random: Random, { mean }: NormalPrior, covariances: readonly Matrix[]): number[][] {
  return covariances.map((rows) =>
    normalSampler(rows)(random).map((noise, j) => mean.center[j] + noise / Math.sqrt(mean.weight)),
  );
}
