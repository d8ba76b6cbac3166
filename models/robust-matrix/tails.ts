import { sum } from "../../core/arrays.ts";
import { chiSquareQuantile, fQuantile } from "../../core/chi-square.ts";
import { CollapseError } from "../../core/errors.ts";
import { maximize } from "../../core/search.ts";
import { studentPeak } from "../../distributions/vector/elliptical.ts";
import type { SeparableFit } from "./separable-fit.ts";

export interface Bounds {
  readonly min: number;
  readonly max: number;
}

/** A distribution of matrices about a `SeparableFit`, and its steps of EM. */
export interface Tails {
  /** Holds ν, or nothing for the normal. */
  readonly degrees: Float64Array;
  /** What U is beside the covariance of the bulk of the units. */
  readonly inflation: number;
  /** As of the last `measure`: how far out each unit lies, and its weight if the distribution has one per unit. */
  readonly distances: Float64Array;
  readonly weights?: Float64Array;
  /** Takes up changed parameters. */
  measure(): void;
  /** One iteration, with ν sought within `bounds`. Follows `measure`, and ends with it. */
  improve(bounds: Bounds): void;
  /** Writes each unit's log density. Follows `measure`. */
  logDensities(out: Float64Array): void;
  /** The distance that a share `probability` of sound units stay below. */
  cutoff(probability: number): number;
}

/** The ν within bounds with the largest log-likelihood. A bound that is as good as any point inside is taken. */
export function bestDegrees(logLik: (degrees: number) => number, { min, max }: Bounds): number {
  if (min === max) return min;
  const inside = Math.exp(maximize((x) => logLik(Math.exp(x)), Math.log(min), Math.log(max), 1e-6));
  const bound = [min, max].find((value) => Math.abs(inside / value - 1) < 0.01);
  return bound !== undefined && logLik(bound) >= logLik(inside) ? bound : inside;
}

export class NormalTails implements Tails {
  readonly degrees = new Float64Array(0);
  readonly inflation = 1;
  readonly distances: Float64Array;
  private readonly ones: Float64Array;

  constructor(private readonly fit: SeparableFit) {
    this.distances = new Float64Array(fit.stack.count);
    this.ones = new Float64Array(fit.stack.count).fill(1);
  }

  measure(): void {
    this.fit.distances(this.distances);
  }

  improve(): void {
    this.fit.sweep(this.ones);
    this.measure();
  }

  logDensities(out: Float64Array): void {
    const peak = this.fit.normalPeak();
    for (let n = 0; n < this.distances.length; n++) out[n] = peak - this.distances[n] / 2;
  }

  cutoff(probability: number): number {
    return chiSquareQuantile(probability, this.fit.mean.length);
  }
}

/** Tails heavier than this are put down to outliers, so the cut-off does not follow them out. */
const LEAST_SOUND_DEGREES = 3;
/** The likelihood has no maximum once one unit holds this share of all the weight. */
const DOMINANT_SHARE = 1 - 1e-6;

/** The t with one weight per unit, w = (ν + D)/(ν + δ), where D is the number of cells. */
export class StudentTails implements Tails {
  readonly degrees = new Float64Array(1);
  readonly inflation = 1;
  readonly distances: Float64Array;
  readonly weights: Float64Array;

  constructor(private readonly fit: SeparableFit) {
    this.distances = new Float64Array(fit.stack.count);
    this.weights = new Float64Array(fit.stack.count);
  }

  measure(): void {
    this.fit.distances(this.distances);
    this.weigh();
  }

  improve(bounds: Bounds): void {
    const { fit, distances, weights } = this;
    const dominant = DOMINANT_SHARE * sum(weights);
    if (weights.some((weight) => weight > dominant)) throw new CollapseError("one unit took all the weight");
    fit.sweep(weights);
    fit.distances(distances);
    this.degrees[0] = bestDegrees((degrees) => {
      let total = 0;
      for (let n = 0; n < distances.length; n++) total += Math.log1p(distances[n] / degrees);
      return (
        distances.length * studentPeak(degrees, fit.mean.length) - ((degrees + fit.mean.length) / 2) * total
      );
    }, bounds);
    this.weigh();
  }

  logDensities(out: Float64Array): void {
    const { fit, distances } = this;
    const [degrees] = this.degrees;
    const peak = studentPeak(degrees, fit.mean.length) - fit.logDeterminant() / 2;
    for (let n = 0; n < distances.length; n++)
      out[n] = peak - ((degrees + fit.mean.length) / 2) * Math.log1p(distances[n] / degrees);
  }

  /** δ/D follows F(D, ν). */
  cutoff(probability: number): number {
    const cells = this.fit.mean.length;
    return cells * fQuantile(probability, cells, Math.max(this.degrees[0], LEAST_SOUND_DEGREES));
  }

  private weigh(): void {
    const [degrees] = this.degrees;
    for (let n = 0; n < this.weights.length; n++)
      this.weights[n] = (degrees + this.fit.mean.length) / (degrees + this.distances[n]);
  }
}
