import { range, sum } from "../../core/arrays.ts";
import type { Random } from "../../core/random.ts";
import { logGamma } from "../../core/special.ts";
import type { Conjugacy } from "../number/conjugacy.ts";
import { admits, type Density, isCount, logSlope, timesLog } from "../number/law.ts";

/** Counts of categories. The parameters are a weight for each category, then the number of trials. */
export class MultinomialDensity implements Density {
  readonly conjugacy: Conjugacy = {
    counts: "tallies",
    ownGap: (values, at, _, parameters) =>
      sum(range(this.size).map((k) => values[at + k] * parameters.of(k))),
  };
  readonly parameters: number[];
  private total = 1;

  constructor(readonly size: number) {
    this.parameters = range(size + 1).map(() => Number.NaN);
  }

  prepare(): number {
    const { parameters, size } = this;
    this.total = 0;
    for (let k = 0; k < size; k++) {
      if (!admits("nonnegative", parameters[k])) return -Infinity;
      this.total += parameters[k];
    }
    const trials = parameters[size];
    if (!admits("positive", this.total) || !isCount(trials)) return -Infinity;
    return logGamma(trials + 1) - trials * Math.log(this.total);
  }

  kernel(values: Float64Array, at: number): number {
    let total = 0;
    let trials = 0;
    for (let k = 0; k < this.size; k++) {
      const count = values[at + k];
      if (!isCount(count)) return -Infinity;
      total += timesLog(count, this.parameters[k]) - logGamma(count + 1);
      trials += count;
    }
    return trials === this.parameters[this.size] ? total : -Infinity;
  }

  gradient(values: Float64Array, at: number, out: Float64Array): void {
    const { parameters, size } = this;
    out.fill(0, 0, 2 * size + 1);
    for (let k = 0; k < size; k++)
      out[size + k] = logSlope(values[at + k], parameters[k]) - parameters[size] / this.total;
  }

  /** Each count is binomial, given those before it. */
  draw(random: Random, out: Float64Array, at: number): void {
    const { parameters, size } = this;
    let left = parameters[size];
    for (let k = 0; k < size; k++) {
      const share = left > 0 ? parameters[k] / sum(parameters.slice(k, size)) : 0;
      out[at + k] = share === 0 || share === 1 ? share * left : random.binomial(left, share);
      left -= out[at + k];
    }
  }

  moments(): ReturnType<Density["moments"]> {
    const shares = this.parameters.slice(0, this.size).map((weight) => weight / this.total);
    const mean = shares.map((share) => share * this.parameters[this.size]);
    return { mean, variance: mean.map((count, k) => count * (1 - shares[k])) };
  }
}
