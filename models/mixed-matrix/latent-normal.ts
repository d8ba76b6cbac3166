import { cholesky, choleskyRank, logDeterminant, multiply } from "../../core/dense.ts";
import { CollapseError, quote, requireDefinite } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";
import { TruncatedNormal } from "../../distributions/number/truncated-normal.ts";
import { SidePrecision } from "../../priors/covariance/sides.ts";
import { CountCell } from "./count-cell.ts";
import { COUNT, EXACT, INTERVAL, type LatentData, type Pattern } from "./data.ts";

/** A variable with less than this share of its variance unexplained by the others is a combination of them. */
const LEAST_UNEXPLAINED = 1e-12;

/**
 * One cluster's matrix normal, with covariances Σ between variables and Φ between times, and the two ways to
 * move a unit's latent matrix under it. Set the parameters, then call `factorize`.
 */
export class LatentNormal {
  readonly mean: Float64Array;
  readonly variables: Float64Array;
  readonly times: Float64Array;
  readonly variableSide: SidePrecision;
  readonly timeSide: SidePrecision;
  /** The Cholesky factors of Σ, with its rows in the order of the pass, and of Φ. */
  private readonly variableFactor: Float64Array;
  private readonly timeFactor: Float64Array;
  /** With missing cells: the Cholesky factor L of the cells' covariance in the pattern's order. */
  private readonly cellFactor: Float64Array;
  private pattern: Pattern;
  /** log of the normal density of the pattern's continuous cells at their mean. */
  private peak = 0;
  /** By position in the pass: the diagonal of L, and one over it. */
  private readonly sds: Float64Array;
  private readonly inverseSds: Float64Array;
  /** By position in the pass: the innovations ε, and for complete units each row's `timeFactor` · ε. */
  private readonly innovations: Float64Array;
  private readonly colored: Float64Array;
  /** For `sweep`: Z − M, and (Z − M)Φ⁻¹. */
  private readonly deviations: Float64Array;
  private readonly pulls: Float64Array;
  private readonly interval = new TruncatedNormal();
  private readonly count = new CountCell();

  constructor(private readonly data: LatentData) {
    const { size, times, patterns } = data;
    const rows = data.rows.length;
    this.mean = new Float64Array(size);
    this.variables = new Float64Array(rows * rows);
    this.times = new Float64Array(times * times);
    this.variableSide = new SidePrecision(rows);
    this.timeSide = new SidePrecision(times);
    this.variableFactor = new Float64Array(rows * rows);
    this.timeFactor = new Float64Array(times * times);
    this.cellFactor = new Float64Array(patterns.some(({ observed }) => observed < size) ? size * size : 0);
    this.pattern = patterns[0];
    this.sds = new Float64Array(size);
    this.inverseSds = new Float64Array(size);
    this.innovations = new Float64Array(size);
    this.colored = new Float64Array(size);
    this.deviations = new Float64Array(size);
    this.pulls = new Float64Array(size);
  }

  factorizeVariables(): void {
    const { variables, variableFactor } = this;
    const { rowOrder, rows } = this.data;
    const size = rows.length;
    for (let a = 0; a < size; a++)
      for (let b = 0; b <= a; b++) variableFactor[a * size + b] = variables[rowOrder[a] * size + rowOrder[b]];
    const rank = choleskyRank(variableFactor, variableFactor, size, LEAST_UNEXPLAINED);
    if (rank === size && this.variableSide.setCovariance(variables)) return;
    const { name } = rows[rowOrder[Math.min(rank, size - 1)]];
    throw new CollapseError(
      `in one cluster ${quote(name)} became constant or a combination of the other outcomes`,
    );
  }

  factorize(): void {
    const { times } = this.data;
    this.factorizeVariables();
    const rank = choleskyRank(this.times, this.timeFactor, times, LEAST_UNEXPLAINED);
    if (rank === times && this.timeSide.setCovariance(this.times)) return;
    const time = this.data.observations.labels.columns[Math.min(rank, times - 1)];
    throw new CollapseError(
      `in one cluster the values at time ${quote(time)} became a combination of earlier ones`,
    );
  }

  /** log |Φ|, for a Φ that has not been factorized yet. */
  timeLogDeterminant(): number {
    const { times } = this.data;
    return cholesky(this.times, this.timeFactor, times) ? logDeterminant(this.timeFactor, times) : 0;
  }

  /** Readies `pass` for the units of a pattern. Complete units use L = chol Σ ⊗ chol Φ, without forming it. */
  usePattern(pattern: Pattern): void {
    const { cellFactor } = this;
    const { size, times } = this.data;
    const rows = this.data.rows.length;
    const { order, exact, observed } = pattern;
    this.pattern = pattern;
    for (let a = 0; a < size && observed < size; a++) {
      const row = ((order[a] / times) | 0) * rows;
      const time = (order[a] % times) * times;
      for (let b = 0; b <= a; b++)
        cellFactor[a * size + b] =
          this.variables[row + ((order[b] / times) | 0)] * this.times[time + (order[b] % times)];
    }
    if (observed < size) requireDefinite(cholesky(cellFactor, cellFactor, size));
    this.peak = (-exact * LOG_2PI) / 2;
    for (let a = 0; a < size; a++) {
      const separable =
        this.variableFactor[((a / times) | 0) * (rows + 1)] * this.timeFactor[(a % times) * (times + 1)];
      this.sds[a] = observed < size ? cellFactor[a * (size + 1)] : separable;
      this.inverseSds[a] = 1 / this.sds[a];
      if (a < exact) this.peak -= Math.log(this.sds[a]);
    }
  }

  /**
   * The sequential pass over the positions `from` to `to`. Each cell, given those before it, is N(m, s²) with
   * m = μ + Σ L ε and s the diagonal of L. With `random` it is drawn into `z` so as to agree with its observation;
   * without, `z` is scored as it is. Returns the log weight, whose exponential over a whole pass has the mean
   * p(Y). The positions before `from` are as the last pass left them.
   */
  pass(unit: number, z: Float64Array, from: number, to: number, random?: Random): number {
    const { innovations, colored, variableFactor, timeFactor, cellFactor, interval, count, mean } = this;
    const { sds, inverseSds } = this;
    const { size, times, kinds, crude, lower, upper } = this.data;
    const { order, observed } = this.pattern;
    const rows = this.data.rows.length;
    let total = from === 0 ? this.peak : 0;
    // Factors are multiplied up, since a logarithm for each would cost as much as the rest.
    let product = 1;
    let row = (from / times) | 0;
    let time = from % times;
    for (let position = from; position < to; position++) {
      const cell = order[position];
      const at = unit * size + cell;
      let center = mean[cell];
      let within = 0;
      if (observed === size) {
        const weights = row * rows;
        for (let l = 0, above = time; l < row; l++, above += times)
          center += variableFactor[weights + l] * colored[above];
        for (let u = time * times, d = position - time; d < position; u++, d++)
          within += timeFactor[u] * innovations[d];
        center += variableFactor[weights + row] * within;
      } else {
        for (let entry = position * size, d = 0; d < position; entry++, d++)
          center += cellFactor[entry] * innovations[d];
      }
      const inverse = inverseSds[position];
      const kind = kinds[at];
      let innovation = ((kind === EXACT ? crude[at] : z[cell]) - center) * inverse;
      if (kind === EXACT) total -= 0.5 * innovation * innovation;
      else if (kind === INTERVAL) {
        interval.restrict((lower[at] - center) * inverse, (upper[at] - center) * inverse);
        total += interval.logScale;
        product *= interval.mass;
        if (random) innovation = interval.draw(random);
      } else if (kind === COUNT) {
        count.given(lower[at], crude[at], center, inverse);
        if (random) innovation = (count.draw(random) - center) * inverse;
        else count.score(z[cell]);
        total += count.exponent - upper[at];
        product *= count.factor;
      } else if (random) innovation = random.normal();
      z[cell] = kind === EXACT ? crude[at] : center + sds[position] * innovation;
      innovations[position] = innovation;
      colored[position] = within + timeFactor[time * times + time] * innovation;
      if (product < 1e-100 || product > 1e100) {
        total += Math.log(product);
        product = 1;
      }
      if (++time === times) {
        time = 0;
        row++;
      }
    }
    return total + Math.log(product);
  }

  /** After a pass over the observed cells: the mean and standard deviation, given them, of each missing one. */
  conditionMissing(means: Float64Array, sds: Float64Array): void {
    const { cellFactor, innovations } = this;
    const { size } = this.data;
    const { order, observed } = this.pattern;
    for (let position = observed; position < size; position++) {
      let center = this.mean[order[position]];
      let variance = 0;
      for (let d = 0; d < observed; d++) center += cellFactor[position * size + d] * innovations[d];
      for (let d = observed; d <= position; d++) variance += cellFactor[position * size + d] ** 2;
      means[order[position]] = center;
      sds[order[position]] = Math.sqrt(variance);
    }
  }

  /**
   * A Gibbs sweep over the cells of `z` that are not observed exactly; a count takes a Metropolis step. With
   * Q = Σ⁻¹ ⊗ Φ⁻¹, a cell given all others has s² = 1/Q_cc and m = z_c − s² [Σ⁻¹ (Z − M) Φ⁻¹]_c.
   */
  sweep(unit: number, z: Float64Array, random: Random): void {
    const { deviations, pulls, interval, count, mean } = this;
    const { size, times, kinds, crude, lower, upper } = this.data;
    const rows = this.data.rows.length;
    const variablePrecision = this.variableSide.precision;
    const timePrecision = this.timeSide.precision;
    for (let cell = 0; cell < size; cell++) deviations[cell] = z[cell] - mean[cell];
    multiply(deviations, timePrecision, pulls, rows, times, times);
    for (let row = 0, cell = 0; row < rows; row++) {
      for (let time = 0; time < times; time++, cell++) {
        const at = unit * size + cell;
        const kind = kinds[at];
        if (kind === EXACT) continue;
        let pull = 0;
        for (let l = 0; l < rows; l++) pull += variablePrecision[row * rows + l] * pulls[l * times + time];
        const inverse = Math.sqrt(variablePrecision[row * rows + row] * timePrecision[time * times + time]);
        const sd = 1 / inverse;
        const old = z[cell];
        const center = old - sd * sd * pull;
        if (kind === INTERVAL) {
          interval.restrict((lower[at] - center) * inverse, (upper[at] - center) * inverse);
          z[cell] = center + sd * interval.draw(random);
        } else if (kind === COUNT) {
          count.given(lower[at], crude[at], center, inverse);
          z[cell] = count.step(old, random);
        } else z[cell] = center + sd * random.normal();
        const change = z[cell] - old;
        for (let u = 0; u < times; u++) pulls[row * times + u] += change * timePrecision[time * times + u];
      }
    }
  }
}
