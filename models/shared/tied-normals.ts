import { range, slices, toRows } from "../../core/arrays.ts";
import { identity, invert, setIdentity } from "../../core/dense.ts";
import type { Block } from "../../samplers/model.ts";
import type { Workspace } from "../family.ts";
import { GaussianDensities, meanAndScatter } from "./gaussian-densities.ts";
import type { UnitMixture } from "./mixture.ts";
import type { MixtureData } from "./table-family.ts";

export type Matrix = readonly (readonly number[])[];

export interface NormalMoments {
  /** Clusters × columns. */
  readonly means: Matrix;
  readonly covariances: readonly Matrix[];
}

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
    return [{ name: "components", role: "parameter", conditional: () => ({ mode }) }];
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) {
      this.factorize(k, this.inverses[k]);
      this.data.guard.slack(this.inverses[k]);
    }
  }

  reset(): void {
    const { size } = this;
    this.meanStorage.fill(0);
    for (const precision of this.inverses) {
      setIdentity(precision, size);
      for (let j = 0; j < size * size; j += size + 1) precision[j] = 1 / this.data.moments.covariance[j];
    }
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

  protected setMoments(k: number, mean: readonly number[], covariance: Matrix): void {
    this.means[k].set(mean.map((value, j) => value - this.origin[j]));
    invert(Float64Array.from(covariance.flat()), this.inverses[k], this.size);
  }

  protected meansOf(components: readonly number[]): Matrix {
    return components.map((k) => range(this.size).map((j) => this.means[k][j] + this.origin[j]));
  }

  protected momentsOf(components: readonly number[]): NormalMoments {
    const { size } = this;
    const covariances = components.map((k) => {
      const covariance = identity(size);
      invert(this.inverses[k], covariance, size);
      return toRows(covariance, size, size);
    });
    return { means: this.meansOf(components), covariances };
  }
}
