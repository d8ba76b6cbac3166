import { argmax, decreasingOrder, range } from "../../core/arrays.ts";
import { addScaled, setScaled } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { softmax } from "../../core/special.ts";
import { asCell } from "../../tables/input.ts";
import type { LatentData, Pattern } from "./data.ts";
import { byLevel, type Expectation, expectationsOf } from "./expectations.ts";
import type { LatentNormal } from "./latent-normal.ts";

/** Every cluster gets this share of the passes; the rest go to those that the unit may belong to. */
const PILOT_SHARE = 0.1;
const FEWEST_PILOTS = 20;
const NEGLIGIBLE_MEMBERSHIP = 1e-3;

export interface Imputation {
  readonly unit: string;
  readonly time: string | number;
  readonly outcome: string;
  /** The expected value, or the likeliest level. */
  readonly value: number | string;
  readonly probabilities?: Readonly<Record<string, number>>;
}

/** The mean of weights that come as logs, with weighted sums of other quantities. */
class WeightedMean {
  count = 0;
  /** The sums are relative to the exponential of this, the largest log weight. */
  private peak = -Infinity;
  total = 0;
  private squares = 0;
  sums = new Float64Array(0);

  reset(quantities: number): void {
    this.count = this.total = this.squares = 0;
    this.peak = -Infinity;
    if (quantities > 0) this.sums = new Float64Array(quantities);
  }

  add(logWeight: number, quantities?: Float64Array): void {
    this.count++;
    if (!(logWeight > -Infinity)) return;
    if (logWeight > this.peak) {
      const shrink = Math.exp(this.peak - logWeight);
      this.total *= shrink;
      this.squares *= shrink * shrink;
      if (quantities) setScaled(this.sums, shrink, this.sums);
      this.peak = logWeight;
    }
    const weight = Math.exp(logWeight - this.peak);
    this.total += weight;
    this.squares += weight * weight;
    if (quantities) addScaled(this.sums, weight, quantities);
  }

  logMean(): number {
    return this.peak + Math.log(this.total / this.count);
  }

  /** The variance of the mean over its square: Σ (w/w̄ − 1)²/(R(R − 1)). */
  relativeVariance(): number {
    const { count, total } = this;
    return count > 1 && total > 0
      ? Math.max((count * this.squares) / (total * total) - 1, 0) / (count - 1)
      : 0;
  }
}

/**
 * Estimates p(Yᵢ | k) by the mean weight of many sequential passes, and imputes missing cells on the way. A unit's
 * random numbers are named by its id, so its answer depends on no other unit.
 */
export class Likelihood {
  /** The variance of the estimate of the log-likelihood. */
  variance = 0;
  /** By unit. */
  readonly imputations: Imputation[][] = [];
  private readonly means: readonly WeightedMean[];
  private readonly z: Float64Array;
  private readonly conditional: { readonly means: Float64Array; readonly sds: Float64Array };
  private readonly expectations: readonly Expectation[];
  /** While imputing: the unit's missing outcomes and times, and their expectations given one pass. */
  private gaps: Int32Array = new Int32Array(0);
  private expected?: Float64Array;

  constructor(
    private readonly data: LatentData,
    private readonly clusters: readonly LatentNormal[],
    private readonly imputing: boolean,
  ) {
    this.means = clusters.map(() => new WeightedMean());
    this.z = new Float64Array(data.size);
    this.conditional = { means: new Float64Array(data.size), sds: new Float64Array(data.size) };
    this.expectations = expectationsOf(data.outcomes, data.rows, data.times);
  }

  /**
   * Writes log πₖ p̂ᵢₖ + vᵢ/2, one column of units per cluster. The variance of log p̂ᵢ is vᵢ = Σₖ rᵢₖ² vᵢₖ, with r
   * the membership probabilities, and half of it offsets the bias of the logarithm.
   */
  logJoint(weights: ArrayLike<number>, passes: number, random: Random, out: Float64Array): void {
    const { clusters, means } = this;
    const { units, patterns } = this.data;
    const order = decreasingOrder(weights);
    const offsets = new Float64Array(clusters.length);
    const logs = new Float64Array(clusters.length);
    const pilots = Math.min(passes, Math.max(FEWEST_PILOTS, Math.ceil(PILOT_SHARE * passes)));
    const shares = (): Float64Array => {
      for (const k of order) logs[k] = offsets[k] + means[k].logMean();
      const memberships = logs.slice();
      softmax(memberships);
      return memberships;
    };
    this.variance = 0;
    for (const pattern of patterns) {
      const simulated = pattern.observed > pattern.exact;
      for (const cluster of clusters) cluster.usePattern(pattern);
      for (const i of pattern.units) {
        const stream = simulated ? random.split(units[i]) : undefined;
        const quantities = this.findGaps(i);
        for (const k of order) {
          offsets[k] = Math.log(weights[k]) + clusters[k].pass(i, this.z, 0, pattern.exact);
          means[k].reset(quantities);
          this.simulate(i, k, pattern, simulated ? pilots : 1, stream);
        }
        const rough = shares();
        for (const k of order)
          if (simulated && rough[k] > NEGLIGIBLE_MEMBERSHIP)
            this.simulate(i, k, pattern, passes - pilots, stream);
        const memberships = shares();
        const variance = order.reduce(
          (total, k) => total + memberships[k] ** 2 * means[k].relativeVariance(),
          0,
        );
        for (const k of order) out[k * units.length + i] = logs[k] + variance / 2;
        this.variance += variance;
        if (quantities > 0) this.imputations[i] = this.impute(i, memberships);
      }
    }
  }

  /** Readies the imputation of a unit, and returns how many numbers it takes. */
  private findGaps(unit: number): number {
    const gaps = this.imputing ? this.data.observations.gaps.get(unit) : undefined;
    const widthOf = (gap: number): number => this.expectations[Math.floor(gap / this.data.times)].width;
    this.gaps = gaps ?? this.gaps;
    this.expected = gaps && new Float64Array(gaps.reduce((total, gap) => total + widthOf(gap), 0));
    return this.expected?.length ?? 0;
  }

  private simulate(
    unit: number,
    k: number,
    { exact, observed }: Pattern,
    passes: number,
    random?: Random,
  ): void {
    const { expected, conditional, gaps } = this;
    const { times } = this.data;
    const cluster = this.clusters[k];
    for (let pass = 0; pass < passes; pass++) {
      // Position 0 would count the continuous cells' constant again, but with none of them that constant is 0.
      const logWeight = cluster.pass(unit, this.z, exact, observed, random);
      if (expected) {
        cluster.conditionMissing(conditional.means, conditional.sds);
        for (let g = 0, next = 0; g < gaps.length; g++) {
          const values = this.expectations[(gaps[g] / times) | 0].at(
            gaps[g] % times,
            conditional.means,
            conditional.sds,
          );
          for (let level = 0; level < values.length; level++) expected[next++] = values[level];
        }
      }
      this.means[k].add(logWeight, expected);
    }
  }

  private impute(unit: number, memberships: Float64Array): Imputation[] {
    const { outcomes, times, units, observations } = this.data;
    const mixed = new Float64Array(this.means[0].sums.length);
    for (const k of range(memberships.length))
      if (memberships[k] > 0) addScaled(mixed, memberships[k] / this.means[k].total, this.means[k].sums);
    let next = 0;
    return Array.from(this.gaps, (gap) => {
      const outcome = outcomes[Math.floor(gap / times)];
      const values = mixed.subarray(next, next + Math.max(outcome.levels.length, 1));
      next += values.length;
      const place = {
        unit: units[unit],
        time: asCell(observations.labels.columns[gap % times]),
        outcome: outcome.name,
      };
      if (outcome.levels.length === 0) return { ...place, value: values[0] };
      return {
        ...place,
        value: asCell(outcome.levels[argmax(values)]),
        probabilities: byLevel(outcome, values),
      };
    });
  }
}
