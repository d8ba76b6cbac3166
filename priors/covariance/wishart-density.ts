import { cholesky, dot, logDeterminant } from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import { logGamma, logMultiGamma } from "../../core/special.ts";
import type { Wishart } from "../wishart.ts";

/** log |A|. `scratch` is as large as A. */
export function logDeterminantOf(matrix: Float64Array, scratch: Float64Array, size: number): number {
  requireDefinite(cholesky(matrix, scratch, size));
  return logDeterminant(scratch, size);
}

/** log Wishart(Λ | df, rate), less the term −(p + 1)/2 · log |Λ| that all Wisharts share. */
export function wishartLogKernel(
  value: Float64Array,
  { df, rate }: Wishart,
  scratch: Float64Array,
  size: number,
): number {
  const logDets = logDeterminantOf(value, scratch, size) + logDeterminantOf(rate, scratch, size);
  return (df * (logDets - size * Math.LN2) - dot(rate, value)) / 2 - logMultiGamma(df / 2, size);
}

/** As `wishartLogKernel`, with all multiples of Λ integrated out: Γ(νp/2)/Γₚ(ν/2) · |PΛ|^(ν/2) / tr(PΛ)^(νp/2). */
export function directionLogKernel(
  value: Float64Array,
  { df, rate }: Wishart,
  scratch: Float64Array,
  size: number,
): number {
  const logDets = logDeterminantOf(value, scratch, size) + logDeterminantOf(rate, scratch, size);
  const gammas = logGamma((df * size) / 2) - logMultiGamma(df / 2, size);
  return gammas + (df * (logDets - size * Math.log(dot(rate, value)))) / 2;
}
