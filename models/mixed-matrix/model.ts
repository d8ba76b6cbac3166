import { range, slices, sum } from "../../core/arrays.ts";
import { identity, setScaled, symmetrize } from "../../core/dense.ts";
import { CollapseError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import type { Heap } from "../../core/simd/heap.ts";
import type { Conditional } from "../../priors/conditional.ts";
import { addScatterOfMoments } from "../../priors/covariance/separable.ts";
import { DirichletWeights } from "../../priors/dirichlet.ts";
import type { Block, Model, MonteCarlo, Optimum, Start, State } from "../../samplers/model.ts";
import { parameterBlock } from "../shared/mixture/blocks.ts";
import { misfitOf } from "../shared/mixture/misfit.ts";
import type { LatentData } from "./data.ts";
import { LatentNormal } from "./latent-normal.ts";
import { LatentUnits } from "./latent-units.ts";
import { Likelihood } from "./likelihood.ts";
import { type Estimates, estimatesOf, freeParameters, loadEstimates, profilesOf } from "./parameters.ts";
import { sparseLevelWarnings } from "./warnings.ts";

/** The variance that a start adds to the crude value of a cell that is not continuous. */
const CRUDE_VARIANCE = 0.1;
/** Indicators exclude one another, which would drive their latent correlation to −1. This factor on Σⱼⱼ holds it back. */
const NOMINAL_RIDGE = 1.02;

/** A mixture of latent matrix normals, under `mcem`. */
export class MixedMatrixModel implements Model<Estimates> {
  readonly mixture: LatentUnits;
  readonly clusters: readonly LatentNormal[];
  readonly blocks: readonly Block[];
  readonly state: State;
  readonly optimum: Optimum<Estimates>;
  readonly monteCarlo?: MonteCarlo;
  private readonly weights: DirichletWeights;
  /** The moments that the parameters are computed from, in the layout of `LatentUnits`. */
  private readonly averaged: Float64Array;
  private readonly moments: readonly Float64Array[];
  private readonly covariance: Float64Array;
  private readonly scales: Float64Array;

  constructor(
    private readonly data: LatentData,
    count: number,
    passes: number,
    heap: Heap,
  ) {
    const { size, isExact } = data;
    const clusters = range(count).map(() => new LatentNormal(data));
    const mixture = new LatentUnits(heap, data, clusters);
    const weights = new DirichletWeights(count, 1);
    this.clusters = clusters;
    this.mixture = mixture;
    this.weights = weights;
    this.averaged = isExact ? mixture.moments : new Float64Array(mixture.moments.length);
    this.moments = slices(this.averaged, count, (size + 1) ** 2);
    this.covariance = new Float64Array(size * size);
    this.scales = new Float64Array(size + 1);
    const parameters: Conditional = { mode: () => this.maximize() };
    const latent: Conditional = isExact
      ? { expect: () => mixture.move(weights.logs) }
      : { draw: ({ random }) => void mixture.move(weights.logs, random) };
    this.blocks = [
      parameterBlock("parameters", parameters),
      { name: "latent", role: "latent", conditional: () => latent },
    ];
    this.state = {
      weights: weights.values,
      logWeights: weights.logs,
      averaged: this.averaged,
      ...(!isExact && { latent: mixture.latent, labels: mixture.labels.values }),
      probabilities: mixture.probabilities,
      sizes: mixture.sizes,
      figures: mixture.figures,
      ...Object.fromEntries(
        clusters.flatMap(({ mean, variables, times }, k) => [
          [`mean${k}`, mean],
          [`variables${k}`, variables],
          [`times${k}`, times],
        ]),
      ),
    };
    if (!isExact) {
      this.monteCarlo = {
        drawn: mixture.moments,
        averaged: this.averaged,
        assess: (random, effort) => this.assess(random, Math.ceil(effort * passes)),
        error: () => mixture.figures[1],
      };
    }
    const estimates = (order: readonly number[]): Estimates =>
      estimatesOf(data, weights.values, clusters, order);
    const times = data.observations.labels.columns;
    this.optimum = {
      observations: mixture.units,
      estimates,
      df: () => freeParameters(data.rows, data.times, count),
      misfit: () => misfitOf(mixture),
      extras: (order) => ({
        labels: { rows: data.rows.map(({ name }) => name), columns: times },
        profiles: profilesOf({ outcomes: data.outcomes, times }, estimates(order)),
      }),
      warnings: (order) => sparseLevelWarnings(data, order, (i) => this.membershipsOf(i)),
    };
  }

  restored(): void {
    for (const cluster of this.clusters) cluster.factorize();
  }

  start({ labels, parameters }: Start<Estimates>, random: Random): void {
    const { mixture, clusters, data } = this;
    if (!labels) {
      this.weights.set(parameters.weights);
      loadEstimates(clusters, parameters);
      mixture.move(this.weights.logs, data.isExact ? undefined : random, true);
      this.averaged.set(mixture.moments);
      return;
    }
    mixture.assign(labels);
    this.averaged.set(mixture.moments);
    clusters.forEach((cluster, k) => {
      for (let c = 0; c < data.size; c++) {
        const continuous = data.rows[Math.floor(c / data.times)].kind === "normal";
        if (!continuous) this.moments[k][c * (data.size + 2)] += CRUDE_VARIANCE * mixture.sizes[k];
      }
      cluster.timeSide.setPrecision(identity(data.times));
    });
    this.maximize();
  }

  private membershipsOf(unit: number): number[] {
    return this.clusters.map((_, k) => this.mixture.probabilities[k * this.mixture.units + unit]);
  }

  private assess(random: Random, passes: number): void {
    const { labels, probabilities, figures, sizes, units, count } = this.mixture;
    const likelihood = new Likelihood(this.data, this.clusters, false);
    likelihood.logJoint(this.weights.values, passes, random, probabilities);
    figures.set([labels.normalize(count), Math.sqrt(likelihood.variance)]);
    sizes.set(slices(probabilities, count, units).map((column) => sum(column)));
  }

  private maximize(): number {
    const sizes = this.moments.map((moments) => moments[moments.length - 1]);
    const [rows, times] = [this.data.rows.length, this.data.times];
    const fewest = rows / times + times / rows + 1;
    if (sizes.some((size) => !(size > fewest)))
      throw new CollapseError(
        `a cluster was left with too few units (its covariances need more than ${Math.floor(fewest)})`,
      );
    this.weights.set(sizes);
    for (let k = 0; k < sizes.length; k++) {
      this.fitCluster(this.clusters[k], this.moments[k], sizes[k]);
      this.identify(k);
      this.clusters[k].factorize();
    }
    return 0;
  }

  /** The mean; Σ given the old Φ, and Φ given the new Σ; then |Φ| = 1. */
  private fitCluster(cluster: LatentNormal, moments: Float64Array, units: number): void {
    const { covariance } = this;
    const { size, origin } = this.data;
    const { mean, variables, times } = cluster;
    const shape = { rows: this.data.rows.length, columns: this.data.times };
    const sums = moments.subarray(size * (size + 1));
    for (let a = 0; a < size; a++) {
      mean[a] = origin[a] + sums[a] / units;
      for (let b = 0; b <= a; b++) {
        const value = (moments[a * (size + 1) + b] - (sums[a] * sums[b]) / units) / units;
        covariance[b * size + a] = covariance[a * size + b] = value;
      }
    }
    addScatterOfMoments("rows", covariance, cluster.timeSide.precision, shape, variables.fill(0));
    symmetricScale(variables, shape.rows, 1 / shape.columns);
    cluster.factorizeVariables();
    addScatterOfMoments("columns", covariance, cluster.variableSide.precision, shape, times.fill(0));
    symmetricScale(times, shape.columns, 1 / shape.rows);
    const volume = Math.exp(cluster.timeLogDeterminant() / shape.columns);
    setScaled(times, 1 / volume, times);
    setScaled(variables, volume, variables);
  }

  /**
   * Gives each binary row the variance 1, and if all rows are binary each time too. The moments and the cluster's
   * latent matrices are scaled alike, which changes no observation.
   */
  private identify(k: number): void {
    const { rows, size } = this.data;
    const { mean, variables, times } = this.clusters[k];
    const { scales } = this;
    if (!rows.some(({ kind }) => kind === "binary")) return;
    const rowScales = rows.map(({ kind, level }, j) => {
      const diagonal = j * (rows.length + 1);
      if (level !== undefined) variables[diagonal] *= NOMINAL_RIDGE;
      return kind === "binary" ? variables[diagonal] ** -0.5 : 1;
    });
    const allBinary = rows.every(({ kind }) => kind === "binary");
    const timeScales = range(this.data.times).map((t, _, all) =>
      allBinary ? times[t * (all.length + 1)] ** -0.5 : 1,
    );
    scales.set([...rowScales.flatMap((row) => timeScales.map((time) => row * time)), 1]);
    for (let c = 0; c < size; c++) mean[c] *= scales[c];
    scaleBothSides(variables, rowScales);
    scaleBothSides(times, timeScales);
    scaleBothSides(this.moments[k], scales);
    this.mixture.rescale(k, scales);
  }
}

/** A ← factor · A, made exactly symmetric from its lower triangle. */
function symmetricScale(matrix: Float64Array, size: number, factor: number): void {
  setScaled(matrix, factor, matrix);
  symmetrize(matrix, size);
}

/** Aᵢⱼ ← Aᵢⱼ sᵢ sⱼ. */
function scaleBothSides(matrix: Float64Array, scales: ArrayLike<number>): void {
  const size = scales.length;
  for (let i = 0; i < size; i++) for (let j = 0; j < size; j++) matrix[i * size + j] *= scales[i] * scales[j];
}
