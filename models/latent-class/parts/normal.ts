import { slices } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { LOG_2PI, logGamma } from "../../../core/special.ts";
import { type BoundedGamma, GammaPrecision, gammaLogDensity, gammaLogMass } from "../../../priors/gamma.ts";
import { ScaledNormalMeans } from "../../../priors/normal-means.ts";
import type { Urn } from "../../../samplers/allocation.ts";
import type { Measurements } from "../data.ts";
import type { Priors } from "../options.ts";
import type { Part } from "./part.ts";

/** A class's parameters: μ, τ and log τ or their expectations, and under `vb` E τ(μ − E μ)². */
const [MEAN, PRECISION, LOG_PRECISION, SPREAD] = [0, 1, 2, 3];
const NO_SUMS = new Float64Array(3);

/**
 * A standardized normal item, with μ | τ ~ N(0, 1/(βτ)) and τ ~ Gamma(a, b) cut off at the data's resolution.
 * Its sums are n, Σ y and Σ y², from which m = Σ y/(β + n) and S = Σ y² − (β + n) m².
 */
export class NormalPart implements Part {
  readonly size = 4;
  readonly width = 3;
  readonly parameters: Float64Array;
  private readonly classes: readonly Float64Array[];
  private readonly prior: Required<BoundedGamma>;
  private readonly priorLogMass: number;
  private readonly weight: number;
  private readonly precision = new GammaPrecision();
  /** What the kernel of the mean reads and writes. */
  private readonly means = [new Float64Array(1)];
  private readonly precisions = [new Float64Array(1)];
  private readonly location: ScaledNormalMeans;

  constructor(
    private readonly data: Measurements,
    slots: number,
    priors: Priors,
  ) {
    this.parameters = new Float64Array(slots * this.size);
    this.classes = slices(this.parameters, slots, this.size);
    this.prior = { ...priors.precision, most: data.item.most[0] ?? Infinity };
    this.priorLogMass = gammaLogMass(this.prior);
    this.weight = priors.mean.weight;
    this.location = new ScaledNormalMeans(this.means, { center: new Float64Array(1), weight: this.weight });
  }

  reset(k: number): void {
    this.set(k, 0, 1);
  }

  write(k: number, out: Float64Array): void {
    const { item, offset } = this.data;
    out[offset] = item.center + item.scale * this.classes[k][MEAN];
    out[offset + 1] = item.scale / Math.sqrt(this.classes[k][PRECISION]);
  }

  load(k: number, values: ArrayLike<number>): void {
    const { item, offset } = this.data;
    this.set(k, (values[offset] - item.center) / item.scale, (item.scale / values[offset + 1]) ** 2);
  }

  addLogDensities(k: number, from: number, to: number, out: Float64Array, shift: number): void {
    const { y, item } = this.data;
    const own = this.classes[k];
    const mean = own[MEAN];
    const half = own[PRECISION] / 2;
    const peak = (own[LOG_PRECISION] - own[SPREAD] - LOG_2PI) / 2 - Math.log(item.scale);
    for (let i = from; i < to; i++) {
      const deviation = y[i] - mean;
      if (!Number.isNaN(deviation)) out[i + shift] += peak - half * deviation * deviation;
    }
  }

  accumulate(from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { y } = this.data;
    let count = 0;
    let total = 0;
    let squares = 0;
    for (let i = from; i < to; i++) {
      if (Number.isNaN(y[i])) continue;
      const weighted = weights[i - from] * y[i];
      count += weights[i - from];
      total += weighted;
      squares += weighted * y[i];
    }
    sums[0] += count;
    sums[1] += total;
    sums[2] += squares;
  }

  /** Towards the standard normal, so that no class starts on tied values. */
  smooth(sums: Float64Array, share: number): void {
    sums[1] *= 1 - share;
    sums[2] += share * (sums[0] - sums[2]);
  }

  mode(k: number, sums: Float64Array): void {
    if (!(sums[0] > 0)) return;
    const mean = sums[1] / sums[0];
    this.set(k, mean, 1 / Math.max(sums[2] / sums[0] - mean * mean, 1 / this.prior.most));
  }

  expect(k: number, sums: Float64Array): number {
    const ofPrecision = this.precisionGiven(sums).expect() - this.priorLogMass;
    const ofMean = this.locationGiven(sums).expect();
    this.set(k, this.means[0][0], this.precision.value);
    this.classes[k][LOG_PRECISION] = this.precision.log;
    this.classes[k][SPREAD] = this.location.spreads[0];
    return ofPrecision + ofMean;
  }

  draw(k: number, sums: Float64Array, random: Random): void {
    this.precisionGiven(sums).draw({ random });
    this.locationGiven(sums).draw({ random });
    this.set(k, this.means[0][0], this.precision.value);
  }

  plugInGap(k: number, sums: Float64Array): number {
    const own = this.classes[k];
    return (sums[0] * (Math.log(own[PRECISION]) - own[LOG_PRECISION] + own[SPREAD])) / 2;
  }

  drawFromPrior(k: number, random: Random): void {
    this.draw(k, NO_SUMS, random);
  }

  refit(k: number, sums: Float64Array, random?: Random): number {
    if (random) this.draw(k, sums, random);
    const [mean, precision] = this.classes[k];
    const weight = this.weight + sums[0];
    const squares = weight * (mean - sums[1] / weight) ** 2 - this.weight * mean * mean;
    const ofMean = (Math.log(this.weight / weight) + precision * squares) / 2;
    return (
      ofMean + gammaLogDensity(precision, this.prior) - gammaLogDensity(precision, this.precisionGiven(sums))
    );
  }

  /** The predictive law is Student's t, but for the cut. */
  urn(): Urn {
    const { y } = this.data;
    let [weight, mean, shape, rate, logGammaRatio] = [0, 0, 0, 0, 0];
    const firstRatio = logGamma(this.prior.shape + 0.5) - logGamma(this.prior.shape);
    const rise = (unit: number): number => (weight * (y[unit] - mean) ** 2) / (2 * (weight + 1));
    return {
      clear: () => {
        [weight, mean, shape, rate, logGammaRatio] = [
          this.weight,
          0,
          this.prior.shape,
          this.prior.rate,
          firstRatio,
        ];
      },
      add(unit) {
        if (Number.isNaN(y[unit])) return;
        rate += rise(unit);
        mean += (y[unit] - mean) / ++weight;
        logGammaRatio = Math.log(shape) - logGammaRatio;
        shape += 0.5;
      },
      logPredictive: (unit) =>
        Number.isNaN(y[unit])
          ? 0
          : logGammaRatio +
            Math.log(weight / ((weight + 1) * rate)) / 2 -
            (shape + 0.5) * Math.log1p(rise(unit) / rate),
    };
  }

  atFloor(k: number): string | undefined {
    return this.classes[k][PRECISION] > 0.9 * this.prior.most ? this.data.item.name : undefined;
  }

  private precisionGiven(sums: Float64Array): GammaPrecision {
    const squares = sums[2] - (sums[1] * sums[1]) / (this.weight + sums[0]);
    return this.precision.given(this.prior, Math.max(sums[0], 0), Math.max(squares, 0));
  }

  private locationGiven(sums: Float64Array): ScaledNormalMeans {
    this.means[0][0] = sums[1] / (this.weight + sums[0]);
    this.precisions[0][0] = this.precision.value;
    return this.location.given(1, sums, this.precisions);
  }

  private set(k: number, mean: number, precision: number): void {
    const own = this.classes[k];
    own[MEAN] = mean;
    own[PRECISION] = precision;
    own[LOG_PRECISION] = Math.log(precision);
    own[SPREAD] = 0;
  }
}
