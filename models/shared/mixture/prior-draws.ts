// Draws from priors that several families have, for calibration.
import { range, toRows } from "../../../core/arrays.ts";
import { invert } from "../../../core/dense.ts";
import { InputError } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { logSumExp } from "../../../core/special.ts";
import { type Wishart, WishartPrecision } from "../../../priors/wishart.ts";

/** The error for priors that a calibration cannot draw from. `fix` says which options to set. */
export function unfixedPriors(fix: string): InputError {
  return new InputError(
    `In model.priors: a calibration needs proper priors that do not follow the data. ${fix}`,
  );
}

/** w ~ Dirichlet(concentration). */
export function drawWeights(random: Random, clusters: number, concentration: number): number[] {
  const logs = range(clusters).map(() => random.logGamma(concentration));
  return logs.map((log) => Math.exp(log - logSumExp(logs)));
}

export function drawWishart(random: Random, prior: Wishart): Float64Array {
  const kernel = new WishartPrecision(Math.sqrt(prior.rate.length));
  kernel.given(prior, 0, new Float64Array(prior.rate.length)).draw({ random });
  return kernel.value;
}

/** The covariance that goes with a precision, as a list of rows. */
export function covarianceRows(precision: Float64Array): number[][] {
  const size = Math.sqrt(precision.length);
  const covariance = new Float64Array(precision.length);
  if (!invert(precision, covariance, size))
    throw new InputError(
      "In model.priors: a covariance drawn from them is singular. Give it more degrees of freedom.",
    );
  return toRows(covariance, size, size);
}

/** A value for each cluster: drawn afresh for each if it `varies`, else drawn once and repeated. */
export function drawPerCluster<Value>(
  clusters: number,
  varies: boolean,
  draw: (k: number) => Value,
): Value[] {
  const first = draw(0);
  return range(clusters).map((k) => (varies && k > 0 ? draw(k) : first));
}
