import { range, slices, sum } from "../../../core/arrays.ts";
import { cholesky, dot, logDeterminant, solveCholesky, solveUpper } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import { LOG_2PI } from "../../../core/special.ts";
import { type Responses, rowOf } from "../../../distributions/outcome/law.ts";
import { Stencil, safeCurvature } from "../../../samplers/differences.ts";
import { sliceStep } from "../../../samplers/slice.ts";
import type { MethodType } from "../../family.ts";
import type { Measurements } from "../data.ts";
import type { Priors } from "../options.ts";
import { FreeLaw } from "./free-law.ts";
import type { Part } from "./part.ts";

const MOST_HALVINGS = 12;
/** Newton steps from the first values to a class's own, for the proposal of a split. */
const REFIT_STEPS = 6;

/** The distinct rows, and each row's position among them. A gap has the position after the last. */
function distinctRows({ y, columns }: Responses): Responses & { readonly codes: Int32Array } {
  const positions = new Map<number | string, number>();
  const firsts: number[] = [];
  const codes = Int32Array.from(y, (value, i) => {
    if (Number.isNaN(value)) return -1;
    const key = columns.length > 0 ? `${value} ${columns.map((column) => column[i])}` : value;
    if (!positions.has(key)) positions.set(key, firsts.push(i) - 1);
    return positions.get(key) as number;
  });
  const pick = (values: Float64Array): Float64Array => Float64Array.from(firsts, (i) => values[i]);
  return {
    y: pick(y),
    columns: columns.map(pick),
    codes: codes.map((code) => (code < 0 ? firsts.length : code)),
  };
}

/**
 * An item under any outcome law. Its sums are the weights of its distinct values. `em` takes a Newton step by
 * differences, and `mcmc` slice steps. `vb` holds the posterior mode, and its evidence and draws are those of the
 * normal approximation there. A class's parameters are the point, and the Cholesky factor of the curvature at it.
 */
export class LawPart implements Part {
  readonly parameters: Float64Array;
  readonly size: number;
  readonly width: number;
  private readonly free: FreeLaw;
  private readonly distinct: ReturnType<typeof distinctRows>;
  private readonly constants: Float64Array;
  private readonly points: readonly Float64Array[];
  private readonly factors: readonly Float64Array[];
  private readonly tables: readonly Float64Array[];
  private readonly stencil: Stencil;
  private readonly rises: Float64Array;
  private readonly trial: Float64Array;
  private readonly step: Float64Array;
  private readonly pair = new Float64Array(2);

  constructor(
    private readonly data: Measurements,
    slots: number,
    priors: Priors,
    private readonly method?: MethodType,
  ) {
    this.free = new FreeLaw(data.item, priors);
    const { dimension, law, given } = this.free;
    this.distinct = distinctRows(data);
    this.constants = this.distinct.y.map((y, row) =>
      law.constant(y, rowOf(this.distinct, row, given.columns), Math.log(data.item.scale)),
    );
    this.width = this.constants.length + 1;
    this.size = dimension * (dimension + 1);
    this.parameters = new Float64Array(slots * this.size);
    const classes = slices(this.parameters, slots, this.size);
    this.points = classes.map((own) => own.subarray(0, dimension));
    this.factors = classes.map((own) => own.subarray(dimension));
    this.tables = range(slots).map(() => new Float64Array(this.width));
    this.stencil = new Stencil(dimension);
    this.rises = new Float64Array(this.stencil.points.length);
    this.trial = new Float64Array(dimension);
    this.step = new Float64Array(dimension);
  }

  reset(k: number): void {
    this.free.reset(this.points[k]);
    this.factors[k].fill(0);
  }

  write(k: number, out: Float64Array): void {
    this.free.write(this.points[k], out, this.data.offset);
  }

  load(k: number, values: ArrayLike<number>): void {
    this.free.load(this.points[k], values, this.data.offset);
  }

  prepare(k: number): void {
    this.free.move(this.points[k]);
    for (let row = 0; row < this.width - 1; row++)
      this.tables[k][row] = this.constants[row] + this.logLikOf(row);
  }

  addLogDensities(k: number, from: number, to: number, out: Float64Array, shift: number): void {
    const { codes } = this.distinct;
    const table = this.tables[k];
    for (let i = from; i < to; i++) out[i + shift] += table[codes[i]];
  }

  accumulate(from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { codes } = this.distinct;
    for (let i = from; i < to; i++) sums[codes[i]] += weights[i - from];
  }

  smooth(sums: Float64Array, share: number): void {
    const { codes } = this.distinct;
    const each = (share * sum(sums)) / codes.length;
    for (let row = 0; row < sums.length; row++) sums[row] *= 1 - share;
    for (const code of codes) sums[code] += each;
  }

  mode(k: number, sums: Float64Array): void {
    this.climb(k, sums, false);
  }

  expect(k: number, sums: Float64Array): number {
    this.climb(k, sums, true);
    return this.free.logPrior(this.points[k]);
  }

  draw(k: number, sums: Float64Array, random: Random): void {
    const point = this.points[k];
    if (this.method === "vb") {
      this.scatter(k, random);
      return;
    }
    const width = 4 / Math.sqrt(1 + sum(sums));
    for (let j = 0; j < point.length; j++) {
      const current = point[j];
      point[j] = sliceStep(random, current, width, (value) => {
        if (value !== current && this.free.within(j, value) !== value) return -Infinity;
        point[j] = value;
        return this.objective(point, sums, true);
      });
    }
  }

  pointEstimate(k: number): { df: number; penalty: number } {
    return { df: this.free.dimension, penalty: -this.logPeak(k) };
  }

  drawFromPrior(k: number, random: Random): void {
    this.free.drawFromPrior(this.points[k], random);
  }

  /** q is the normal approximation at the end of a climb that depends on the sums alone. */
  refit(k: number, sums: Float64Array, random?: Random): number {
    const { step, free } = this;
    const [point, factor] = [this.points[k], this.factors[k]];
    const kept = point.slice();
    free.reset(point);
    for (let steps = 0; steps < REFIT_STEPS; steps++) this.climb(k, sums, true);
    const center = point.slice();
    if (!random) point.set(kept);
    else if (!this.scatter(k, random)) return -Infinity;
    step.fill(0);
    for (let i = 0; i < point.length; i++)
      for (let j = 0; j <= i; j++) step[j] += factor[i * point.length + j] * (point[i] - center[i]);
    return free.logPrior(point) - this.logPeak(k) + dot(step, step) / 2;
  }

  atFloor(k: number): string | undefined {
    return this.free.atFloor(this.points[k]) ? this.data.item.name : undefined;
  }

  /** The log density of the normal approximation at its center. */
  private logPeak(k: number): number {
    const { dimension } = this.free;
    return (logDeterminant(this.factors[k], dimension) - dimension * LOG_2PI) / 2;
  }

  /** Moves to a draw of the normal approximation, or to the nearest point that is allowed. Says whether it is the draw. */
  private scatter(k: number, random: Random): boolean {
    const { step } = this;
    const point = this.points[k];
    for (let j = 0; j < step.length; j++) step[j] = random.normal();
    solveUpper(this.factors[k], step, step.length);
    let allowed = true;
    for (let j = 0; j < step.length; j++) {
      const drawn = point[j] + step[j];
      point[j] = this.free.within(j, drawn);
      allowed &&= point[j] === drawn;
    }
    return allowed;
  }

  private logLikOf(row: number): number {
    const { law, given } = this.free;
    rowOf(this.distinct, row, given.columns);
    return law.logLik(this.distinct.y[row], given);
  }

  /** An accelerated step can make a weight negative, which counts as 0. */
  private objective(point: Float64Array, sums: Float64Array, withPrior: boolean): number {
    this.free.move(point);
    let total = withPrior ? this.free.logPrior(point) : 0;
    for (let row = 0; row < this.width - 1; row++) if (sums[row] > 0) total += sums[row] * this.logLikOf(row);
    return total;
  }

  /** The sd of η that one row would leave, at most 1. Differences in η are taken in this unit, for a narrow class. */
  private unitOfEta(point: Float64Array, sums: Float64Array): number {
    const { law, given } = this.free;
    this.free.move(point);
    let [weight, curvature] = [0, 0];
    for (let row = 0; row < this.width - 1; row++) {
      if (!(sums[row] > 0)) continue;
      rowOf(this.distinct, row, given.columns);
      law.derivatives(this.distinct.y[row], given, this.pair);
      weight += sums[row];
      curvature += sums[row] * this.pair[1];
    }
    return curvature > weight ? Math.sqrt(weight / curvature) : 1;
  }

  /** One Newton step, halved until it goes uphill. */
  private climb(k: number, sums: Float64Array, withPrior: boolean): void {
    const { stencil, rises, trial, step, free } = this;
    const { dimension } = free;
    const [point, factor] = [this.points[k], this.factors[k]];
    const unit = this.unitOfEta(point, sums);
    const level = this.objective(point, sums, withPrior);
    for (let s = 0; s < rises.length; s++) {
      for (let j = 0; j < dimension; j++) trial[j] = point[j] + stencil.points[s][j] * (j === 0 ? unit : 1);
      rises[s] = this.objective(trial, sums, withPrior) - level;
    }
    stencil.derivatives(rises, step, factor);
    // A parameter that presses against its bound stays out of the others' step.
    for (let j = 0; j < dimension; j++) {
      const pressed = point[j] + 1e-9 * Math.sign(step[j]);
      if (free.within(j, pressed) === pressed) continue;
      step[j] = 0;
      for (let i = 0; i < dimension; i++)
        if (i !== j) factor[Math.max(i, j) * dimension + Math.min(i, j)] = 0;
    }
    const least = withPrior ? 1 : 1e6;
    stencil.regularize(factor, (j, curvature) => safeCurvature(least * curvature, least * step[j]) / least);
    cholesky(factor, factor, dimension);
    solveCholesky(factor, step, dimension);
    step[0] *= unit;
    factor[0] /= unit;
    for (let halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
      for (let j = 0; j < dimension; j++) trial[j] = free.within(j, point[j] + step[j] / 2 ** halvings);
      if (!(this.objective(trial, sums, withPrior) >= level)) continue;
      point.set(trial);
      return;
    }
  }
}
