import { argmax, range, slices } from "../../../core/arrays.ts";
import { addScaled, diagonalOf, invert, setDiagonal, setScaled } from "../../../core/dense.ts";
import { requireDefinite } from "../../../core/errors.ts";
import type { Matrix } from "../../../core/matrices.ts";
import { inverseRows } from "../../../core/matrices.ts";
import type { Block } from "../../../samplers/model.ts";
import type { Workspace } from "../../family.ts";
import { parameterBlock } from "../mixture/blocks.ts";
import type { MixtureData } from "../mixture/data.ts";
import type { UnitMixture } from "../mixture/unit-mixture.ts";
import { GaussianDensities, meanAndScatter } from "./densities.ts";
import type { NormalMoments } from "./moments.ts";

/** A start shrinks each cluster's covariance to the data's variances, as if by this many rows. */
const START_ROWS = 0.01;
const PLAIN_STEPS = 15;

/**
 * Normal components whose means and covariances are tied by a structure. All such models have the same E-step, and
 * an M-step that reads only each component's size, mean and scatter. A family gives that M-step, as `maximize`.
 */
export abstract class TiedNormals extends GaussianDensities {
  protected readonly precisionStorage: Float64Array;
  protected readonly inverses: readonly Float64Array[];
  /** Of the rows in each component, with the means less `origin`. */
  protected readonly sizes: Float64Array;
  protected readonly sampleMeans: readonly Float64Array[];
  protected readonly scatters: readonly Float64Array[];
  private readonly flat: { readonly center: Float64Array; readonly weight: 0 };

  constructor(
    protected readonly data: MixtureData,
    protected readonly count: number,
    { heap }: Workspace,
  ) {
    super(heap, data, data.moments.means, count);
    const { size } = this;
    this.precisionStorage = new Float64Array(count * size * size);
    this.inverses = slices(this.precisionStorage, count, size * size);
    this.sizes = new Float64Array(count);
    this.sampleMeans = slices(new Float64Array(count * size), count, size);
    this.scatters = slices(new Float64Array(count * size * size), count, size * size);
    this.flat = { center: new Float64Array(size), weight: 0 };
  }

  /** Moves `means` and `inverses`, the precisions, uphill. Returns minus any penalty. */
  protected abstract maximize(mixture: UnitMixture): number;

  blocks(mixture: UnitMixture): Block[] {
    const mode = (): number => {
      this.summarize(mixture);
      return this.maximize(mixture);
    };
    return [parameterBlock("components", { mode })];
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) {
      this.factorize(k, this.inverses[k]);
      this.data.guard.slack(this.inverses[k]);
    }
  }

  reset(): void {
    const precisions = diagonalOf(this.data.moments.covariance).map((variance) => 1 / variance);
    this.meanStorage.fill(0);
    for (const precision of this.inverses) setDiagonal(precision, precisions);
  }

  warnings(components: readonly number[]): string[] {
    return this.data.guard.warnings(components, (k) => this.data.guard.slack(this.inverses[k]));
  }

  protected summarize({ sizes, statistics }: UnitMixture): void {
    const { guard } = this.data;
    this.sizes.set(sizes);
    for (let k = 0; k < this.count; k++) {
      guard.requireRows(sizes[k]);
      meanAndScatter(
        statistics[k],
        sizes[k],
        this.means[k],
        this.flat,
        this.sampleMeans[k],
        this.scatters[k],
      );
      guard.pad(this.scatters[k], sizes[k]);
    }
  }

  /** Gives component k the mean and covariance of its own rows. */
  protected untie(k: number): void {
    const { size } = this;
    const matrix = this.inverses[k].fill(0);
    for (let j = 0; j < matrix.length; j += size + 1)
      matrix[j] = START_ROWS * this.data.moments.covariance[j];
    addScaled(matrix, 1, this.scatters[k]);
    setScaled(matrix, 1 / (this.sizes[k] + START_ROWS), matrix);
    requireDefinite(invert(matrix, matrix, size));
    this.means[k].set(this.sampleMeans[k]);
  }

  /** Lets a first partition settle as a plain mixture, so that its clusters are fit to be given roles. */
  protected settle(mixture: UnitMixture): void {
    this.summarize(mixture);
    for (let step = 0; step < PLAIN_STEPS; step++) {
      for (let k = 0; k < this.count; k++) this.untie(k);
      mixture.weights.set(this.sizes);
      mixture.expect();
      this.summarize(mixture);
    }
  }

  protected likeliest({ probabilities, units }: UnitMixture): Int32Array {
    return new Int32Array(units).map((_, i) =>
      argmax(this.sizes.map((_, k) => probabilities[k * units + i])),
    );
  }

  protected setMoments(k: number, mean: readonly number[], covariance: Matrix): void {
    this.means[k].set(mean.map((value, j) => value - this.origin[j]));
    invert(Float64Array.from(covariance.flat()), this.inverses[k], this.size);
  }

  protected meansOf(components: readonly number[]): Matrix {
    return components.map((k) => range(this.size).map((j) => this.means[k][j] + this.origin[j]));
  }

  protected momentsOf(components: readonly number[]): NormalMoments {
    return {
      means: this.meansOf(components),
      covariances: components.map((k) => inverseRows(this.inverses[k])),
    };
  }
}
