import { range } from "../../../core/arrays.ts";
import { addScaled, cholesky } from "../../../core/dense.ts";
import { requireDefinite } from "../../../core/errors.ts";
import { logGamma, logMultiGamma } from "../../../core/special.ts";
import type { Anatomy } from "../../../priors/covariance/structures.ts";
import { logDeterminantOf } from "../../../priors/covariance/wishart-density.ts";
import type { Wishart } from "../../../priors/wishart.ts";
import type { Collapsed, Urn } from "../../../samplers/allocation.ts";
import type { TableData } from "../reading/table-data.ts";
import { meanAndScatter } from "./densities.ts";

/** μ | Λ ~ N(center, (weight · Λ)⁻¹), and Λ as `FreeShape` has it. The weight and the rate may change between uses. */
export interface ConjugatePrior {
  readonly center: Float64Array;
  weight(): number;
  readonly precision: Wishart;
  readonly form: Anatomy["form"];
}

/** Tries in a sweep: as many as this much work allows, in rows × (columns² + `ROW_WORK`), within these limits. */
const WORK = 10_000;
const ROW_WORK = 16;
const ATTEMPTS = { least: 0.05, most: 2 };

/** What the urns of one table share. */
interface Rows {
  /** Row after row. */
  readonly values: Float64Array;
  readonly complete: Uint8Array;
  /** The gamma functions of the marginal likelihood of 0, 1, 2, … rows. */
  readonly logGammas: Float64Array;
}

/**
 * Normal rows under the conjugate prior. With κ = κ₀ + n, a row at the distance d from the mean adds κ/(κ + 1) · d dᵀ
 * to the rate Ψ, which is kept as L D Lᵀ, and up to a constant for each row
 *
 *   m = Γₚ((ν + n)/2)/Γₚ(ν/2) · (κ₀/κ)^(p/2) · (|Ψ|/|Ψ₀|)^(−(ν + n)/2)
 *
 * A diagonal Λ has this for each column, and a spherical one for all cells together. Rows with missing cells count for nothing.
 */
class NormalUrn implements Urn {
  private readonly size: number;
  /** The cells of a row that share one precision. */
  private readonly pooled: number;
  private readonly mean: Float64Array;
  private readonly lower: Float64Array;
  private readonly diagonal: Float64Array;
  private readonly deviation: Float64Array;
  private readonly sums: Float64Array;
  private count = 0;
  private weight = 0;
  /** log |Ψ|/|Ψ₀| is `logGrowth` + log `growth`. */
  private logGrowth = 0;
  private growth = 1;
  /** The log predictive density at the mean, or NaN if a row has been added since. */
  private peak = Number.NaN;

  constructor(
    private readonly rows: Rows,
    private readonly prior: ConjugatePrior,
  ) {
    const size = prior.center.length;
    this.size = size;
    this.pooled = prior.form === "spherical" ? size : 1;
    this.mean = new Float64Array(size);
    this.lower = new Float64Array(size * size);
    this.diagonal = new Float64Array(size);
    this.deviation = new Float64Array(size);
    this.sums = new Float64Array(size + size * size);
  }

  clear(): void {
    const { size, lower, diagonal, prior } = this;
    this.mean.set(prior.center);
    this.weight = prior.weight();
    this.count = this.logGrowth = 0;
    this.growth = 1;
    this.peak = Number.NaN;
    requireDefinite(cholesky(prior.precision.rate, lower, size));
    for (let j = 0; j < size; j++) {
      const root = lower[j * size + j];
      diagonal[j] = root * root;
      for (let i = j + 1; i < size; i++) lower[i * size + j] /= root;
    }
  }

  add(unit: number): void {
    const { size, mean, deviation, rows } = this;
    if (!rows.complete[unit]) return;
    const step = 1 / (this.weight + ++this.count);
    for (let j = 0; j < size; j++) {
      deviation[j] = rows.values[unit * size + j] - mean[j];
      mean[j] += step * deviation[j];
    }
    this.growth *= this.prior.form === "full" ? this.addToFull(1 - step) : this.addToDiagonal(1 - step);
    this.peak = Number.NaN;
    if (this.growth < 1e100) return;
    this.logGrowth += Math.log(this.growth);
    this.growth = 1;
  }

  /** Leaves the urn to be cleared. It gathers all the rows' scatter at once, which is faster than adding them. */
  logMarginal(units: Int32Array, length: number): number {
    const { size, pooled, mean, deviation, lower, diagonal, sums, prior } = this;
    const { values, complete, logGammas } = this.rows;
    const full = prior.form === "full";
    this.clear();
    sums.fill(0);
    let count = 0;
    for (let m = 0; m < length; m++) {
      if (!complete[units[m]]) continue;
      const row = units[m] * size;
      if (count++ === 0) for (let i = 0; i < size; i++) mean[i] = values[row + i];
      for (let i = 0; i < size; i++) {
        const own = values[row + i] - mean[i];
        deviation[i] = own;
        sums[i] += own;
        for (let j = full ? 0 : i; j <= i; j++) sums[size + i * size + j] += own * deviation[j];
      }
    }
    const { center, precision } = prior;
    meanAndScatter(sums, count, mean, { center, weight: this.weight }, mean, lower);
    let logGrowth = 0;
    if (full) {
      addScaled(lower, 1, precision.rate);
      logGrowth = logDeterminantOf(lower, lower, size);
    }
    for (let first = 0; first < size; first += pooled) {
      let rate = diagonal[first];
      for (let j = first; j < first + pooled; j++) rate += lower[j * (size + 1)];
      logGrowth += Math.log((full ? 1 : rate) / diagonal[first]);
    }
    const df = precision.df + count * pooled;
    return logGammas[count] - (size * Math.log1p(count / this.weight) + df * logGrowth) / 2;
  }

  logPredictive(unit: number): number {
    const { size, pooled, count, mean, deviation, diagonal, lower, rows, prior } = this;
    if (!rows.complete[unit]) return 0;
    const share = 1 - 1 / (this.weight + count + 1);
    if (Number.isNaN(this.peak)) {
      const logs = size * Math.log(share) - pooled * (this.logGrowth + Math.log(this.growth));
      this.peak = rows.logGammas[count + 1] - rows.logGammas[count] + logs / 2;
    }
    const full = prior.form === "full";
    const separate = prior.form === "diagonal";
    let growth = 1;
    for (let i = 0; i < size; i++) {
      let solved = rows.values[unit * size + i] - mean[i];
      for (let j = 0; full && j < i; j++) solved -= lower[i * size + j] * deviation[j];
      deviation[i] = solved;
      growth += ((separate ? growth : 1) * share * solved * solved) / diagonal[i];
    }
    return this.peak - ((prior.precision.df + (count + 1) * pooled) / 2) * Math.log(growth);
  }

  /** L D Lᵀ += share · d dᵀ (Gill, Golub, Murray and Saunders 1974). Returns the factor by which |Ψ| grows. */
  private addToFull(share: number): number {
    const { size, lower, diagonal, deviation } = this;
    let left = share;
    for (let j = 0; j < size; j++) {
      const pivot = deviation[j];
      const before = diagonal[j];
      diagonal[j] += left * pivot * pivot;
      const scale = left / diagonal[j];
      left = scale * before;
      for (let i = j + 1; i < size; i++) {
        deviation[i] -= pivot * lower[i * size + j];
        lower[i * size + j] += scale * pivot * deviation[i];
      }
    }
    return share / left;
  }

  private addToDiagonal(share: number): number {
    const { size, pooled, diagonal, deviation } = this;
    let growth = 1;
    for (let first = 0; first < size; first += pooled) {
      let rate = diagonal[first];
      for (let j = first; j < first + pooled; j++) rate += share * deviation[j] * deviation[j];
      growth *= rate / diagonal[first];
      for (let j = first; j < first + pooled; j++) diagonal[j] = rate;
    }
    return growth;
  }
}

/** Urns for the rows of a table. The prior's center is measured from `origin`. */
export function normalUrns(
  { columns, gaps }: Pick<TableData, "columns" | "gaps">,
  origin: ArrayLike<number>,
  prior: ConjugatePrior,
): Collapsed {
  const [size, units] = [columns.length, columns[0].length];
  const values = new Float64Array(units * size);
  columns.forEach((column, j) => {
    for (let i = 0; i < units; i++) values[i * size + j] = column[i] - origin[j];
  });
  const { df } = prior.precision;
  const logGammaOf = {
    full: (count: number) => logMultiGamma((df + count) / 2, size),
    diagonal: (count: number) => size * logGamma((df + count) / 2),
    spherical: (count: number) => logGamma((df + count * size) / 2),
  }[prior.form];
  const empty = logGammaOf(0);
  const rows = {
    values,
    complete: new Uint8Array(units).map((_, i) => Number(!gaps.has(i))),
    logGammas: new Float64Array(units + 1).map((_, count) => logGammaOf(count) - empty),
  };
  const affordable = WORK / (units * (size * size + ROW_WORK));
  const [spare, ...urns] = range(3).map(() => new NormalUrn(rows, prior));
  return {
    urns,
    logMarginal: (members, length) => spare.logMarginal(members, length),
    attempts: Math.min(Math.max(affordable, ATTEMPTS.least), ATTEMPTS.most),
  };
}
