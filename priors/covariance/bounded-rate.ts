import { addOuter, addScaled, cholesky, dot, logDeterminant, solveUpper } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";
import { factorizeRate } from "../../distributions/vector/wishart.ts";
import { drawGammaAbove, gammaAbove } from "../truncated-gamma.ts";
import { type Wishart, WishartPrecision } from "../wishart.ts";

/**
 * The rate Ψ that precisions Λₖ ~ Wishart(df, Ψ) share. Under a plain Wishart prior, a cluster of equal values takes Ψ and
 * its own covariance to 0 together. So each pivot of Ψ, the variance of j given those after it, is kept above a floor fⱼ.
 * For a Wishart(ν, rate L Lᵀ), Bartlett's construction is
 *
 *   Ψ = L⁻ᵀ B Bᵀ L⁻¹,  B upper triangular,  Bⱼⱼ² ~ χ²(ν − p + j),  Bᵢⱼ ~ N(0, 1)
 *
 * Pivot j is (Bⱼⱼ/Lⱼⱼ)², so the floors cut off independent χ² variables, in the prior and the conditional alike.
 */
export class BoundedRate {
  private readonly size: number;
  private readonly factor: Float64Array;
  private readonly column: Float64Array;
  private readonly kernel: WishartPrecision;
  private df = 0;

  constructor(
    private readonly prior: Wishart,
    private readonly floors: readonly number[],
  ) {
    this.size = floors.length;
    this.factor = new Float64Array(this.size ** 2);
    this.column = new Float64Array(this.size);
    this.kernel = new WishartPrecision(this.size);
  }

  /** Draws Ψ into `out`, given `count` = K · df and `total` = Σ Λₖ. */
  draw(random: Random, count: number, total: Float64Array, out: Float64Array): void {
    const { column, size } = this;
    this.given(count, total);
    out.fill(0);
    for (let j = 0; j < size; j++) {
      for (let i = 0; i < size; i++) column[i] = i < j ? random.normal() : 0;
      column[j] = Math.sqrt(2 * drawGammaAbove(random, this.shape(j), this.least(j)));
      this.addColumn(out);
    }
  }

  /** Writes E Ψ. Returns minus Ψ's divergence from the prior, plus count/2 · (E log |Ψ| − log |E Ψ|). */
  expect(count: number, total: Float64Array, out: Float64Array): number {
    const { column, size, factor } = this;
    let share = this.kernel.given(this.prior, count, total).logMarginal() + (count * size * LOG_2PI) / 2;
    this.given(0, total);
    for (let j = 0; j < size; j++) share -= gammaAbove(this.shape(j), this.least(j)).logMass;
    this.given(count, total);
    out.fill(0);
    for (let j = 0; j < size; j++) {
      const { logMass, mean } = gammaAbove(this.shape(j), this.least(j));
      share += logMass;
      column.fill(0)[j] = Math.sqrt(2 * mean + size - 1 - j);
      this.addColumn(out);
    }
    cholesky(out, factor, size);
    return share + (dot(total, out) - count * logDeterminant(factor, size)) / 2;
  }

  /** The least multiple by which pivots `from` to `to` of `rate` keep to their floors. */
  leastMultiple(rate: Float64Array, from: number, to: number): number {
    const { factor, size } = this;
    for (let entry = 0; entry < rate.length; entry++) factor[entry] = rate[rate.length - 1 - entry];
    cholesky(factor, factor, size);
    let least = 0;
    for (let j = from; j < to; j++)
      least = Math.max(least, this.floors[j] / factor[(size - 1 - j) * (size + 1)] ** 2);
    return least;
  }

  private given(count: number, total: Float64Array): void {
    this.df = this.prior.df + count;
    this.factor.set(this.prior.rate);
    if (count > 0) addScaled(this.factor, 1, total);
    factorizeRate(this.factor, this.size);
  }

  /** Bⱼⱼ²/2 is a standard gamma variable with this shape, and this least value. */
  private shape(j: number): number {
    return (this.df - this.size + 1 + j) / 2;
  }

  private least(j: number): number {
    return (this.floors[j] * this.factor[j * (this.size + 1)] ** 2) / 2;
  }

  private addColumn(out: Float64Array): void {
    solveUpper(this.factor, this.column, this.size);
    addOuter(out, 1, this.column, this.size);
  }
}
