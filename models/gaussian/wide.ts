import { range, slices, sum } from "../../core/arrays.ts";
import { addScaled } from "../../core/dense.ts";
import { LOG_2PI } from "../../core/special.ts";
import {
  anatomyOf,
  covarianceParameters,
  isRotated,
  type Structure,
} from "../../priors/covariance/structures.ts";
import type { Block, State } from "../../samplers/model.ts";
import { maximizedBlock } from "../shared/mixture/blocks.ts";
import { fewestRows, requireSize, requireSpread } from "../shared/mixture/collapse.ts";
import type { Components } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import type { NormalMoments } from "../shared/normal/moments.ts";
import type { GaussianData } from "./data.ts";

/** Between these numbers of columns, square matrices cost more than the pass over the rows if there are few rows. */
const [NARROW, WIDE] = [32, 400];
const ROWS_PER_COLUMN = 4;

/** Whether EM should keep this structure's variances as lists, and not as the diagonals of matrices. */
export function isWide({ columns, units, options }: GaussianData, structure: Structure): boolean {
  const most = Math.max(NARROW, Math.min(units.length / ROWS_PER_COLUMN, WIDE));
  return columns.length > most && !isRotated(structure) && !options.dynamicStart;
}

const geometricMean = (values: Float64Array): number => Math.exp(sum(values.map(Math.log)) / values.length);

/**
 * Normal components without correlations under EM, in time and memory that are linear in the columns. A component's
 * sums are Σ w d and Σ w d² for each column, where d is the deviation from its current mean.
 */
export class WideComponents implements Components<NormalMoments> {
  readonly width: number;
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private readonly size: number;
  /** Less the columns' own means. */
  private readonly means: readonly Float64Array[];
  private readonly variances: readonly Float64Array[];
  private readonly logVariances: readonly Float64Array[];
  /** Sₖⱼ = Σ w (yⱼ − μₖⱼ)². */
  private readonly squares: readonly Float64Array[];
  private readonly pooled: Float64Array;
  /** The λₖ of VEI, which carry over from one iteration to the next. */
  private readonly volumes: Float64Array;

  constructor(
    private readonly data: GaussianData,
    private readonly structure: Structure,
    capacity: number,
  ) {
    const size = data.columns.length;
    const stores = range(4).map(() => new Float64Array(capacity * size));
    [this.means, this.variances, this.logVariances, this.squares] = stores.map((all) =>
      slices(all, capacity, size),
    );
    this.size = size;
    this.width = 2 * size;
    this.pooled = new Float64Array(size);
    this.volumes = new Float64Array(capacity);
    this.state = { means: stores[0], variances: stores[1], volumes: this.volumes };
    this.centers = [stores[0]];
  }

  blocks(mixture: UnitMixture): Block[] {
    const { size, data } = this;
    const fewest = data.bounds?.min ? 0 : fewestRows(this.structure, size);
    const maximize = (): void => {
      for (let k = 0; k < mixture.count; k++) {
        const [rows, sums] = [mixture.sizes[k], mixture.statistics[k]];
        requireSize(rows, fewest);
        for (let j = 0; j < size; j++) {
          this.means[k][j] += sums[j] / rows;
          this.squares[k][j] = Math.max(sums[size + j] - (sums[j] * sums[j]) / rows, 0);
        }
      }
      this.fitVariances(mixture.sizes.subarray(0, mixture.count));
    };
    return [maximizedBlock("components", maximize)];
  }

  beginPass(count: number): void {
    const { size, variances } = this;
    for (let k = 0; k < count; k++) {
      for (let j = 0; j < size; j++) {
        requireSpread(1 / variances[k][j], this.data.moments.covariance[j * size + j]);
        this.logVariances[k][j] = Math.log(variances[k][j]);
      }
    }
  }

  /** A missing cell is independent of the rest, and adds nothing. */
  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    const { columns, moments } = this.data;
    out.fill(logWeight, offset, offset + to - from);
    for (let j = 0; j < this.size; j++) {
      const column = columns[j];
      const origin = moments.means[j];
      const mean = this.means[k][j];
      const halfPrecision = 0.5 / this.variances[k][j];
      const constant = (LOG_2PI + this.logVariances[k][j]) / 2;
      for (let i = from; i < to; i++) {
        const deviation = column[i] - origin - mean;
        if (!Number.isNaN(deviation))
          out[offset + i - from] -= constant + halfPrecision * deviation * deviation;
      }
    }
  }

  /** A missing cell has E d = 0 and E d² = σ². */
  accumulate(k: number, from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { columns, moments } = this.data;
    for (let j = 0; j < this.size; j++) {
      const column = columns[j];
      const origin = moments.means[j];
      const mean = this.means[k][j];
      let first = 0;
      let second = 0;
      for (let i = from; i < to; i++) {
        const deviation = column[i] - origin - mean;
        const known = !Number.isNaN(deviation);
        if (known) first += weights[i - from] * deviation;
        second += weights[i - from] * (known ? deviation * deviation : this.variances[k][j]);
      }
      sums[j] += first;
      sums[this.size + j] += second;
    }
  }

  reset(): void {
    const { covariance } = this.data.moments;
    this.centers[0].fill(0);
    this.volumes.fill(1);
    for (const own of this.variances) own.set(own.map((_, j) => covariance[j * this.size + j]));
  }

  load({ means, covariances }: NormalMoments): void {
    means.forEach((mean, k) => {
      this.means[k].set(mean.map((value, j) => value - this.data.moments.means[j]));
      this.variances[k].set(covariances[k].map((row, j) => row[j]));
      this.volumes[k] = geometricMean(this.variances[k]);
    });
  }

  estimates(components: readonly number[]): NormalMoments {
    const zeros = new Array<number>(this.size).fill(0);
    return {
      means: components.map((k) =>
        Array.from(this.means[k], (value, j) => value + this.data.moments.means[j]),
      ),
      covariances: components.map((k) =>
        Array.from(this.variances[k], (variance, j) => zeros.with(j, variance)),
      ),
    };
  }

  df(count: number): number {
    return count * this.size + covarianceParameters(this.structure, this.size, count);
  }

  /**
   * The M-steps of Celeux and Govaert (1995), with G the geometric mean over the columns:
   *
   *   EVI: σ²ₖⱼ = (Σₖ G(Sₖ)/n) Sₖⱼ/G(Sₖ)
   *   VEI: σ²ₖⱼ = λₖAⱼ, by one step each of A ∝ Σₖ Sₖ/λₖ with G(A) = 1, and λₖ = Σⱼ (Sₖⱼ/Aⱼ)/(p nₖ)
   *
   * The others are mean squares, pooled over the clusters, the columns or both.
   */
  private fitVariances(sizes: Float64Array): void {
    const { size, squares, variances, pooled, volumes, structure } = this;
    const { form, sharedShape } = anatomyOf(structure);
    const { min = 0, max = Infinity } = this.data.bounds ?? {};
    const clusters = range(sizes.length);
    const total = sum(sizes);
    pooled.fill(0);
    for (const k of clusters) addScaled(pooled, structure === "VEI" ? 1 / volumes[k] : 1, squares[k]);
    const roots = structure === "EVI" ? clusters.map((k) => geometricMean(squares[k])) : [];
    for (const k of clusters) {
      const own = sharedShape ? pooled : squares[k];
      let scale = 1 / (sharedShape ? total : sizes[k]);
      if (structure === "EVI") scale = sum(roots) / total / roots[k];
      if (structure === "VEI") {
        scale = 0;
        for (let j = 0; j < size; j++) scale += squares[k][j] / pooled[j] / (size * sizes[k]);
        volumes[k] = scale * geometricMean(pooled);
      }
      const average = sum(own) / size;
      for (let j = 0; j < size; j++)
        variances[k][j] = Math.min(Math.max(scale * (form === "spherical" ? average : own[j]), min), max);
    }
  }
}
