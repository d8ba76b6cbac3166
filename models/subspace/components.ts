import { range, slices, sum, toRows } from "../../core/arrays.ts";
import { addScaled, dot, identity } from "../../core/dense.ts";
import { fromAxes, SymmetricEigen } from "../../core/eigen.ts";
import { InputError, listOf } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import type { State } from "../../samplers/model.ts";
import type { Workspace } from "../family.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import { TiedNormals } from "../shared/normal/tied-normals.ts";
import {
  andersonTest,
  type Sharing,
  type Spectrum,
  screeDimension,
  smooth,
  testedDimensions,
} from "./dimensions.ts";

export interface SubspaceParameters {
  readonly means: Matrix;
  readonly dimensions?: readonly number[];
  /** For each cluster, one orthonormal row per dimension. */
  readonly axes: readonly Matrix[];
  /** For each cluster, the variance along each of its axes, and that in every other direction. */
  readonly variances: Matrix;
  readonly noise: readonly number[];
  /** Of Anderson's test at the dimensions found, where it chose them. */
  readonly pValues?: readonly number[];
}

export interface DimensionRule {
  readonly dimensions: "test" | "scree" | number;
  readonly level: number;
  readonly threshold: number;
}

/** Σ = b I + Σⱼ (aⱼ − b) qⱼqⱼᵀ. */
export function covarianceOf({ means, axes, variances, noise }: SubspaceParameters, k: number): Matrix {
  if (axes[k].length !== variances[k].length)
    throw new InputError(
      `In the parameters: cluster ${k + 1} needs one variance for each of its axes. Make them agree.`,
    );
  const all = range(means[k].length);
  const entry = (a: number, b: number): number =>
    axes[k].reduce(
      (total, axis, j) => total + (variances[k][j] - noise[k]) * axis[a] * axis[b],
      a === b ? noise[k] : 0,
    );
  return all.map((a) => all.map((b) => entry(a, b)));
}

/** Dimensions are chosen anew in this many M-steps, and then kept, since the choice and the clusters can cycle. */
const CHOOSING = 100;
/** With fewer rows than this for each column, the test finds too many dimensions. */
const ROWS_PER_COLUMN = 4;

/** Clusters that each spread along a few axes of their own, and equally in all other directions. */
export class Subspaces extends TiedNormals implements Components<SubspaceParameters> {
  readonly state: State;
  readonly centers = [this.meanStorage];
  /** One of each of these for each cluster, or one in all if the axes are shared. */
  private readonly axes: readonly Float64Array[];
  private readonly eigenvalues: readonly Float64Array[];
  private readonly variances: readonly Float64Array[];
  private readonly dimensions: Int32Array;
  private readonly pooledRows: Float64Array;
  private readonly age = new Int32Array(1);
  private readonly eigen = new SymmetricEigen(this.size);
  private readonly pooled = identity(this.size);

  constructor(
    data: MixtureData,
    clusters: number,
    private readonly sharing: Sharing,
    private readonly rule: DimensionRule,
    workspace: Workspace,
  ) {
    super(data, clusters, workspace);
    const { size, age } = this;
    const distinct = sharing.ownAxes ? clusters : 1;
    const [axes, values, variances, rows] = [size * size, size, size, 1].map(
      (length) => new Float64Array(distinct * length),
    );
    [this.axes, this.eigenvalues, this.variances] = [axes, values, variances].map((all) =>
      slices(all, distinct, all.length / distinct),
    );
    this.pooledRows = rows;
    this.dimensions = new Int32Array(distinct);
    this.state = {
      means: this.meanStorage,
      precisions: this.precisionStorage,
      axes,
      values,
      variances,
      rows,
      dimensions: this.dimensions,
      age,
    };
  }

  override reset(): void {
    super.reset();
    this.age[0] = 0;
  }

  load(parameters: SubspaceParameters): void {
    for (const [k, mean] of parameters.means.entries()) this.setMoments(k, mean, covarianceOf(parameters, k));
    this.axes.forEach((axes, k) => {
      const own = parameters.axes[k];
      axes.fill(0).set(own.flat());
      this.dimensions[k] = own.length;
      this.variances[k].fill(parameters.noise[k]).set(parameters.variances[k]);
      this.eigenvalues[k].set(this.variances[k]);
      this.pooledRows[k] = 1;
    });
  }

  estimates(components: readonly number[]): SubspaceParameters {
    const { size, dimensions, variances } = this;
    const owners = components.map((k) => (this.sharing.ownAxes ? k : 0));
    const spectra = this.spectra();
    const smoothed = smooth(spectra, dimensions, this.sharing);
    return {
      means: this.meansOf(components),
      dimensions: owners.map((k) => dimensions[k]),
      axes: owners.map((k) => toRows(this.axes[k], dimensions[k], size)),
      variances: owners.map((k) => Array.from(variances[k].subarray(0, dimensions[k]))),
      noise: owners.map((k) => variances[k][size - 1]),
      pValues: this.testable() ? owners.map((k) => andersonTest(spectra[k], smoothed[k]).pValue) : undefined,
    };
  }

  df(count: number): number {
    return (
      count * this.size +
      Math.round(sum(smooth(this.spectra(), this.dimensions, this.sharing).map(({ df }) => df)))
    );
  }

  override warnings(components: readonly number[]): string[] {
    const warnings = super.warnings(components);
    if (this.rule.dimensions !== "test") return warnings;
    if (!this.testable())
      return [
        ...warnings,
        "A cluster's covariance is singular, as with fewer rows than columns, so the scree rule chose the dimensions in place of the test.",
      ];
    const few = components.flatMap((k, position) =>
      this.pooledRows[this.sharing.ownAxes ? k : 0] < ROWS_PER_COLUMN * this.size ? String(position + 1) : [],
    );
    if (few.length === 0) return warnings;
    return [
      ...warnings,
      `Some clusters (${listOf(few)}) have fewer than ${ROWS_PER_COLUMN} rows for each column, where the test finds too many dimensions. Try "dimensions": "scree".`,
    ];
  }

  /** Starts can end at different dimensions, so the objective is −BIC/2: the log-likelihood, less a penalty. */
  protected maximize(): number {
    const { size, sizes, pooled, sharing, dimensions } = this;
    const { guard, scales } = this.data;
    this.axes.forEach((axes, owner) => {
      const members = sharing.ownAxes ? [owner] : range(this.count);
      this.pooledRows[owner] = sum(members.map((k) => sizes[k]));
      guard.requireRows(this.pooledRows[owner], 3);
      pooled.fill(0);
      for (const k of members) addScaled(pooled, 1 / this.pooledRows[owner], this.scatters[k]);
      this.eigenvalues[owner].set(this.eigen.decompose(pooled, axes, this.age[0] > 0));
    });
    if (this.age[0]++ < CHOOSING) dimensions.set(this.choose());
    const floor = Math.min(...scales.floors);
    smooth(this.spectra(), dimensions, sharing).forEach(({ variances }, owner) => {
      this.variances[owner].set(variances.map((value) => guard.variance(value, floor)));
      fromAxes(
        this.axes[owner],
        this.variances[owner].map((value) => 1 / value),
        1,
        this.inverses[owner],
        size,
      );
    });
    for (let k = 0; k < this.count; k++) {
      this.means[k].set(this.sampleMeans[k]);
      if (!sharing.ownAxes) this.inverses[k].set(this.inverses[0]);
    }
    return (-this.df(this.count) * Math.log(sum(sizes))) / 2;
  }

  private spectra(): Spectrum[] {
    return this.eigenvalues.map((values, k) => ({ values, rows: this.pooledRows[k] }));
  }

  private testable(): boolean {
    const { size } = this;
    return (
      this.rule.dimensions === "test" &&
      this.spectra().every(({ values, rows }) => rows > size + 1 && values[size - 1] > 1e-13 * values[0])
    );
  }

  private choose(): number[] {
    const { rule, sharing, pooledRows: rows } = this;
    const spectra = this.spectra();
    if (typeof rule.dimensions === "number") return spectra.map(() => rule.dimensions as number);
    if (this.testable()) return testedDimensions(spectra, sharing, rule.level);
    // At least one of a small cluster's positive eigenvalues must be left for the noise.
    const scree = (values: Float64Array, count: number): number =>
      screeDimension(values.subarray(0, Math.max(Math.floor(count) - 1, 2)), rule.threshold);
    if (sharing.ownDimension) return spectra.map(({ values }, k) => scree(values, rows[k]));
    const average = spectra[0].values.map((_, j) =>
      dot(
        rows,
        spectra.map(({ values }) => values[j]),
      ),
    );
    return spectra.map(() => scree(average, Math.min(...rows)));
  }
}
