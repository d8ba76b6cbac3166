import { range } from "../../../core/arrays.ts";
import { cholesky, logDeterminant } from "../../../core/dense.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { LOG_2PI, logGamma, logistic, softplus } from "../../../core/special.ts";
import { hasCuts } from "../encoding.ts";
import type { Priors } from "../priors.ts";
import { tiesCoefficients } from "../priors.ts";
import type { Outcome } from "./outcome.ts";

/** A gradient and curvature over one cluster's parameters. An off-diagonal entry may be in either triangle. */
export interface Expansion {
  readonly size: number;
  readonly gradient: Float64Array;
  readonly curvature: Float64Array;
  /** The two side by side. */
  readonly storage: Float64Array;
}

export function expansionOn(heap: Heap, size: number): Expansion {
  const storage = heap.floats(size + size * size);
  return { size, storage, gradient: storage.subarray(0, size), curvature: storage.subarray(size) };
}

/** The prior of one outcome's thresholds and coefficients. */
export class ParameterPrior {
  /** Whether the prior precision of the coefficients is multiplied by τ, as in the thesis. */
  readonly ownTied: boolean;
  readonly commonTied: boolean;
  private readonly cuts: boolean;
  /** Scale of the logistic prior on cut points or thresholds; infinite for a flat one. */
  readonly scale: number;
  /** For the shared parameters, then a cluster's own: `logNormalizer` at τ = 1, and how many have a normal prior. */
  private readonly normalizers: readonly { readonly log: number; readonly size: number }[];

  constructor(
    private readonly outcome: Outcome,
    priors: Priors,
    sigmaVaries: boolean,
  ) {
    this.ownTied = tiesCoefficients(outcome.law, priors);
    this.commonTied = this.ownTied && !sigmaVaries;
    this.cuts = hasCuts(outcome.data.encoding);
    const { scale } = this.cuts ? priors.cuts : priors.thresholds;
    this.scale = scale === "flat" ? Infinity : scale;
    this.normalizers = [false, true].map((own) => this.normalizerOf(own));
  }

  /** What `expand` leaves out of the log prior of a cluster's own parameters, or of the shared ones, at this log τ. */
  logNormalizer(own: boolean, logPrecision: number): number {
    const { log, size } = this.normalizers[Number(own)];
    return log + ((own ? this.ownTied : this.commonTied) ? (size * logPrecision) / 2 : 0);
  }

  private normalizerOf(own: boolean): { log: number; size: number } {
    const { shape, data } = this.outcome;
    const { coefficients, perCluster, thresholds, intercept } = shape;
    const free = range(coefficients).filter((j) => j < perCluster === own && !(this.cuts && j === intercept));
    const factor = Float64Array.from(
      free.flatMap((j) => free.map((k) => data.coefficientPrecision[j * coefficients + k])),
    );
    cholesky(factor, factor, free.length);
    const bounds = shape.thresholdsVary === own && this.scale < Infinity ? thresholds + Number(this.cuts) : 0;
    // Probit thresholds are positive, which doubles their density.
    const ordered =
      bounds > 0 ? logGamma(bounds + 1) - bounds * Math.log(this.scale / (this.cuts ? 1 : 2)) : 0;
    return {
      log: (logDeterminant(factor, free.length) - free.length * LOG_2PI) / 2 + ordered,
      size: free.length,
    };
  }

  /** βᵀP β over the coefficients `from` to `to` of `parameters`. */
  squares(parameters: Float64Array, from: number, to: number): number {
    const { thresholds, coefficients } = this.outcome.shape;
    const precision = this.outcome.data.coefficientPrecision;
    let total = 0;
    for (let j = from; j < to; j++) {
      for (let k = from; k < to; k++)
        total += parameters[thresholds + j] * precision[j * coefficients + k] * parameters[thresholds + k];
    }
    return total;
  }

  /**
   * Cluster g's share of the log prior at `parameters`, with derivatives added to `local`. Shared parameters
   * count 1/`clusters` in each cluster, and so once in all.
   */
  expand(
    g: number,
    parameters: Float64Array,
    local: Expansion,
    clusters = this.outcome.precisions.length,
  ): number {
    const { shape, precisions, data } = this.outcome;
    const { thresholds, coefficients, perCluster } = shape;
    const share = 1 / clusters;
    let logDensity = 0;
    for (let j = 0; j < coefficients; j++) {
      const own = j < perCluster;
      const weight = (own ? 1 : share) * ((own ? this.ownTied : this.commonTied) ? precisions[g] : 1);
      let pull = 0;
      for (let k = own ? 0 : perCluster; k < (own ? perCluster : coefficients); k++) {
        const precision = weight * data.coefficientPrecision[j * coefficients + k];
        pull += precision * parameters[thresholds + k];
        if (k <= j) local.curvature[(thresholds + j) * local.size + thresholds + k] += precision;
      }
      local.gradient[thresholds + j] -= pull;
      logDensity -= 0.5 * pull * parameters[thresholds + j];
    }
    return logDensity + this.expandBounds(parameters, shape.thresholdsVary ? 1 : share, local);
  }

  /**
   * Cut points cₖ = γₖ − intercept, or probit thresholds γₖ, are ordered draws from a logistic distribution.
   * For cut points at scale 1 that is the same as uniform (Dirichlet(1)) level probabilities at η = 0.
   */
  private expandBounds(
    parameters: Float64Array,
    weight: number,
    { size, gradient, curvature }: Expansion,
  ): number {
    const { cuts, scale } = this;
    const { thresholds } = this.outcome.shape;
    const intercept = thresholds + this.outcome.shape.intercept;
    let logDensity = 0;
    for (let k = cuts ? -1 : 0; k < thresholds && scale < Infinity; k++) {
      const x = ((k < 0 ? 0 : parameters[k]) - (cuts ? parameters[intercept] : 0)) / scale;
      const below = logistic(x);
      const slope = (weight * (1 - 2 * below)) / scale;
      // The curvature of the tangent normal bound, which unlike the true one does not vanish in the tails.
      const bend = (weight * (Math.abs(x) < 1e-6 ? 0.5 : (2 * below - 1) / x)) / (scale * scale);
      logDensity += weight * (x - 2 * softplus(x));
      if (k >= 0) {
        gradient[k] += slope;
        curvature[k * size + k] += bend;
      }
      if (!cuts) continue;
      gradient[intercept] -= slope;
      curvature[intercept * size + intercept] += bend;
      if (k >= 0) curvature[intercept * size + k] -= bend;
    }
    return logDensity;
  }
}
