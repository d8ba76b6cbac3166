import { range, slices } from "../../core/arrays.ts";
import { chiSquareQuantile } from "../../core/chi-square.ts";
import type { Random } from "../../core/random.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { LOG_2PI } from "../../core/special.ts";
import { studentPeak } from "../../distributions/vector/elliptical.ts";
import type { State } from "../../samplers/model.ts";
import { DegreesOfFreedom } from "../shared/normal/degrees-of-freedom.ts";
import type { Options } from "./options.ts";

export interface TailParameters {
  /** For t tails. */
  readonly degreesOfFreedom?: readonly number[];
  /** For contaminated tails: the share α of typical matrices, and the factor η on the covariance of the others. */
  readonly typicalShares?: readonly number[];
  readonly inflations?: readonly number[];
}

const OUTLIER_LEVEL = 0.99;
const LEAST_DEGREES = 2.01;
const LEAST_TYPICAL = 0.5;
const MOST_TYPICAL = 1 - 1e-8;
const LEAST_INFLATION = 1.0001;

/** How a density falls with the squared distance δ of a matrix of `cells` cells. This base is the normal. */
export class Tails {
  readonly state: State = {};
  /** Free parameters per state. */
  readonly parameters: number = 0;

  constructor(protected readonly cells: number) {}

  reset(): void {}

  load(_parameters: TailParameters): void {}

  estimates(_states: readonly number[]): TailParameters {
    return {};
  }

  /** Writes state k's log densities, given δ and half the log determinant of its precision. */
  score(_k: number, distances: Float64Array, halfLogDet: number, out: Float64Array): void {
    const peak = halfLogDet - (this.cells * LOG_2PI) / 2;
    for (let v = 0; v < distances.length; v++) out[v] = peak - distances[v] / 2;
  }

  /**
   * Follows `score`. Moves the tails' parameters uphill, given each state's probabilities z, and writes the weights of
   * the matrices in its mean and scatter.
   */
  update(
    z: readonly Float64Array[],
    _sizes: Float64Array,
    _distances: readonly Float64Array[],
    weights: readonly Float64Array[],
  ): void {
    for (const [k, column] of weights.entries()) column.set(z[k]);
  }

  warnings(_states: readonly number[]): string[] {
    return [];
  }
}

/** f ∝ (1 + δ/ν)^(−(ν + d)/2), under which a matrix weighs (ν + d)/(ν + δ). */
class StudentTails extends Tails {
  override readonly state: State;
  override readonly parameters = 1;
  private readonly degrees: DegreesOfFreedom;
  /** log(1 + δ/ν). */
  private readonly logs: readonly Float64Array[];

  constructor(
    cells: number,
    states: number,
    visits: number,
    private readonly heap: Heap,
  ) {
    super(cells);
    this.degrees = new DegreesOfFreedom("free", states, LEAST_DEGREES);
    this.logs = slices(heap.floats(states * visits), states, visits);
    this.state = { degrees: this.degrees.values };
  }

  override reset(): void {
    this.degrees.reset(10);
  }

  override load({ degreesOfFreedom = [] }: TailParameters): void {
    this.degrees.load(degreesOfFreedom);
  }

  override estimates(states: readonly number[]): TailParameters {
    return { degreesOfFreedom: states.map((k) => this.degrees.values[k]) };
  }

  override score(k: number, distances: Float64Array, halfLogDet: number, out: Float64Array): void {
    const logs = this.logs[k];
    const degrees = this.degrees.values[k];
    const power = (degrees + this.cells) / 2;
    const peak = halfLogDet + studentPeak(degrees, this.cells);
    for (let v = 0; v < logs.length; v++) logs[v] = 1 + distances[v] / degrees;
    this.heap.kernels.logEach(at(logs), at(logs), logs.length);
    for (let v = 0; v < logs.length; v++) out[v] = peak - power * logs[v];
  }

  override update(
    z: readonly Float64Array[],
    sizes: Float64Array,
    distances: readonly Float64Array[],
    weights: readonly Float64Array[],
  ): void {
    const { cells, degrees } = this;
    for (let k = 0; k < sizes.length; k++) {
      const [own, logs, squares, out] = [z[k], this.logs[k], distances[k], weights[k]];
      const nu = degrees.values[k];
      const logTop = Math.log1p(cells / nu);
      let gap = 0;
      for (let v = 0; v < own.length; v++) {
        const weight = (nu + cells) / (nu + squares[v]);
        out[v] = own[v] * weight;
        gap += own[v] * (weight - logTop + logs[v] - 1);
      }
      degrees.gaps[k] = gap / sizes[k];
    }
    degrees.update(sizes.length, sizes, cells);
  }

  override warnings(states: readonly number[]): string[] {
    return this.degrees.warnings(states).map((warning) => warning.replace("cluster", "state"));
  }
}

/** f = α N(M, Σ) + (1 − α) N(M, ηΣ). A matrix that is atypical with probability q weighs 1 − q + q/η. */
class ContaminatedTails extends Tails {
  override readonly state: Readonly<Record<"shares" | "inflations", Float64Array>>;
  override readonly parameters = 2;
  /** For each state, a column of 1 − q and one of q. */
  private readonly kinds: readonly Float64Array[];

  constructor(
    cells: number,
    states: number,
    visits: number,
    private readonly heap: Heap,
  ) {
    super(cells);
    this.state = { shares: new Float64Array(states), inflations: new Float64Array(states) };
    this.kinds = range(states).map(() => heap.floats(2 * visits));
  }

  override reset(): void {
    this.state.shares.fill(0.9);
    this.state.inflations.fill(4);
  }

  override load({ typicalShares = [], inflations = [] }: TailParameters): void {
    this.state.shares.set(typicalShares);
    this.state.inflations.set(inflations);
  }

  override estimates(states: readonly number[]): TailParameters {
    const { shares, inflations } = this.state;
    return { typicalShares: states.map((k) => shares[k]), inflations: states.map((k) => inflations[k]) };
  }

  override score(k: number, distances: Float64Array, halfLogDet: number, out: Float64Array): void {
    const [kinds, share, inflation, visits] = [
      this.kinds[k],
      this.state.shares[k],
      this.state.inflations[k],
      distances.length,
    ];
    const peak = halfLogDet - (this.cells * LOG_2PI) / 2;
    const typical = peak + Math.log(share);
    const atypical = peak + Math.log1p(-share) - (this.cells * Math.log(inflation)) / 2;
    for (let v = 0; v < visits; v++) {
      kinds[v] = typical - distances[v] / 2;
      kinds[visits + v] = atypical - distances[v] / (2 * inflation);
    }
    this.heap.kernels.softmaxRows(at(kinds), visits, 2, visits, at(out));
  }

  override update(
    z: readonly Float64Array[],
    sizes: Float64Array,
    distances: readonly Float64Array[],
    weights: readonly Float64Array[],
  ): void {
    const { shares, inflations } = this.state;
    for (let k = 0; k < sizes.length; k++) {
      const [own, kinds, squares, out] = [z[k], this.kinds[k], distances[k], weights[k]];
      const visits = own.length;
      let atypical = 0;
      let spread = 0;
      for (let v = 0; v < visits; v++) {
        atypical += own[v] * kinds[visits + v];
        spread += own[v] * kinds[visits + v] * squares[v];
      }
      shares[k] = Math.min(Math.max(1 - atypical / sizes[k], LEAST_TYPICAL), MOST_TYPICAL);
      if (atypical > 0) inflations[k] = Math.max(spread / (this.cells * atypical), LEAST_INFLATION);
      for (let v = 0; v < visits; v++) out[v] = own[v] * (kinds[v] + kinds[visits + v] / inflations[k]);
    }
  }
}

export function tailsOf(
  { tails }: Options,
  cells: number,
  states: number,
  visits: number,
  heap: Heap,
): Tails {
  if (tails === "normal") return new Tails(cells);
  return new (tails === "t" ? StudentTails : ContaminatedTails)(cells, states, visits, heap);
}

/** The δ above which a matrix is atypical: where q passes 1/2 under contaminated tails, else the 0.99 quantile of χ². */
export function cutoffOf({ typicalShares, inflations }: TailParameters, k: number, cells: number): number {
  if (!typicalShares || !inflations) return chiSquareQuantile(OUTLIER_LEVEL, cells);
  const odds = typicalShares[k] / (1 - typicalShares[k]);
  return (2 * Math.log(odds) + cells * Math.log(inflations[k])) / (1 - 1 / inflations[k]);
}

/** Draws the factor by which one matrix's covariance exceeds its state's. */
export function drawInflation(
  { degreesOfFreedom, typicalShares, inflations }: TailParameters,
  k: number,
  random: Random,
): number {
  if (degreesOfFreedom) return degreesOfFreedom[k] / (2 * random.gamma(degreesOfFreedom[k] / 2));
  return typicalShares && inflations && random.uniform() > typicalShares[k] ? inflations[k] : 1;
}
