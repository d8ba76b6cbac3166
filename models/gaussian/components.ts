import { range, slices, toRows } from "../../core/arrays.ts";
import { diagonalOf, dot, identity, invert, setDiagonal } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { StructuredPrecisions } from "../../priors/covariance/structured.ts";
import { covarianceParameters, isRotated, type Structure } from "../../priors/covariance/structures.ts";
import { ScaledNormalMeans } from "../../priors/normal-means.ts";
import { Ascent } from "../../samplers/ascent.ts";
import { type Block, nested, type State, sampledBlock } from "../../samplers/model.ts";
import type { Workspace } from "../family.ts";
import { fewestRows, requireSize, requireSpread } from "../shared/mixture/collapse.ts";
import { type Stem, writeCluster, writeCovariance } from "../shared/mixture/layout.ts";
import type { Components, VariationalComponents } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import type { Births } from "../shared/mixture/unknown-count.ts";
import { GaussianDensities, meanAndScatter } from "../shared/normal/densities.ts";
import type { NormalMoments } from "../shared/normal/moments.ts";
import { wishartOf } from "../shared/normal/prior.ts";
import { RichardsonGreen } from "../shared/normal/richardson-green.ts";
import { normalUrns } from "../shared/normal/urns.ts";
import { StructuredBirths } from "./births.ts";
import type { GaussianData } from "./data.ts";
import { stemsOf } from "./parameters.ts";

const DYNAMIC_STEPS = 25;

/** Normal components with structured covariances. The same two blocks serve Gibbs, VB and EM. */
export class GaussianComponents extends GaussianDensities implements Components<NormalMoments> {
  readonly state: State;
  readonly centers = [this.meanStorage];
  readonly variational: VariationalComponents;
  readonly births: Births;
  readonly covariance: StructuredPrecisions;
  private readonly hierarchy?: RichardsonGreen;
  private readonly location: ScaledNormalMeans;
  private readonly scatters: readonly Float64Array[];
  private readonly maximizing: boolean;
  private readonly sampling: boolean;
  private readonly stems: readonly Stem[];
  private readonly recorded: Float64Array;
  private readonly inverse: Float64Array;

  constructor(
    private readonly data: GaussianData,
    private readonly structure: Structure,
    capacity: number,
    { heap, method }: Workspace,
  ) {
    super(heap, data, data.moments.means, capacity, !isRotated(structure));
    const { size } = this;
    const { mean } = data.priors;
    this.maximizing = method === "em";
    this.sampling = method === "mcmc";
    const prior = this.maximizing ? undefined : wishartOf(data.priors);
    this.covariance = new StructuredPrecisions(structure, size, capacity, prior);
    this.covariance.bounds = data.bounds;
    const center = Float64Array.from(mean.center, (value, j) => value - this.origin[j]);
    this.location = new ScaledNormalMeans(this.means, { center, weight: this.maximizing ? 0 : mean.weight });
    this.scatters = slices(new Float64Array(capacity * size * size), capacity, size * size);
    const normals = this.means.map((mean, k) => ({ mean, precision: this.covariance.precisions[k] }));
    this.hierarchy = data.hierarchical ? new RichardsonGreen(normals, data.columns, this.origin) : undefined;
    const newcomers = this.hierarchy ?? new StructuredBirths(normals, this.covariance, this.location.prior);
    this.births = {
      clusters: data.options.clusters,
      drawFromPrior: (k, random) => newcomers.drawFromPrior(k, random),
      copy: (from, to) => this.copy(from, to),
      prepare: (k) => this.factorize(k, this.covariance.precisions[k]),
      splits: {
        features: data.columns,
        sharedSpread: structure.includes("E"),
        collapsed: () => {
          const conjugate = newcomers.conjugate();
          return conjugate && normalUrns(data, this.origin, conjugate);
        },
        refit: (k, units, random, target) => newcomers.refit(k, units, random, target),
      },
    };
    this.state = {
      ...nested("hierarchy", this.hierarchy?.state ?? {}),
      means: this.meanStorage,
      spreads: this.location.spreads,
      ...nested("covariance", this.covariance.state),
    };
    this.stems = stemsOf(data.names, structure, 2);
    this.recorded = new Float64Array(2 * size + size * size + 1);
    this.inverse = new Float64Array(size * size);
    this.variational = {
      remove: (k, fresh) => {
        for (let next = k + 1; next < capacity; next++) this.copy(next, next - 1);
        if (fresh) this.covariance.reset();
      },
      plugInGap: (k) =>
        (this.factorize(k, this.covariance.precisions[k]) - this.expectedLogDeterminant(k)) / 2,
      pointEstimates: (count) => {
        const { orientation, sharedShape } = this.covariance.anatomy;
        const df = orientation ? ((sharedShape ? count : 1) * size * (size - 1)) / 2 : 0;
        return { df, penalty: this.covariance.orientationPenalty };
      },
    };
  }

  /**
   * The precisions with the means integrated out, then the means given the precisions. Where rows have precision
   * weights, the statistics include them, and `masses` are their sums.
   */
  blocks(mixture: UnitMixture, masses = mixture.sizes): Block[] {
    const { covariance, location, scatters, hierarchy } = this;
    if (hierarchy) {
      return [
        sampledBlock("components", ({ random }) => {
          for (let k = 0; k < mixture.count; k++)
            hierarchy.drawComponent(
              k,
              { size: mixture.sizes[k], mass: masses[k], sums: mixture.statistics[k] },
              random,
            );
          hierarchy.drawRate(mixture.count, random);
        }),
      ];
    }
    const fewest = this.data.bounds?.min ? 0 : fewestRows(this.structure, this.size);
    const precisions = (): StructuredPrecisions => {
      for (let k = 0; k < mixture.count; k++) {
        if (this.maximizing) requireSize(mixture.sizes[k], fewest);
        meanAndScatter(
          mixture.statistics[k],
          masses[k],
          this.means[k],
          location.prior,
          this.means[k],
          scatters[k],
        );
      }
      return covariance.given(mixture.count, mixture.sizes, scatters);
    };
    return [
      { name: "precisions", role: "parameter", conditional: precisions },
      {
        name: "means",
        role: "parameter",
        conditional: () => location.given(mixture.count, masses, covariance.precisions),
      },
    ];
  }

  beginPass(count: number): void {
    const { size } = this;
    for (let k = 0; k < count; k++) {
      const precision = this.covariance.precisions[k];
      for (let j = 0; j < size * size && this.maximizing; j += size + 1)
        requireSpread(precision[j], this.data.moments.covariance[j]);
      const logDeterminant = this.factorize(k, precision);
      if (!this.sampling) this.peaks[k] += (this.expectedLogDeterminant(k) - logDeterminant) / 2;
    }
  }

  reset(): void {
    const { covariance } = this;
    this.meanStorage.fill(0);
    this.location.spreads.fill(0);
    this.hierarchy?.reset();
    covariance.reset();
    covariance.logDeterminants.fill(0);
    const precisions = diagonalOf(this.data.moments.covariance).map((variance) => 1 / variance);
    for (const precision of covariance.precisions) setDiagonal(precision, precisions);
  }

  /** Dynamic initialization: EM under eigenvalue bounds that widen step by step from the mean variance. */
  initialize(mixture: UnitMixture, _random: Random, gradual: boolean): void {
    const { covariance, size } = this;
    const { moments, bounds, options } = this.data;
    if (!this.maximizing || covariance.anatomy.volume || !(options.dynamicStart ?? gradual)) return;
    const ascent = new Ascent(
      { blocks: [mixture.weightsBlock, ...this.blocks(mixture), mixture.labelsBlock] },
      "em",
    );
    const level = dot(moments.covariance, identity(size)) / size;
    const clip = (value: number): number =>
      Math.min(Math.max(value, bounds?.min ?? 0), bounds?.max ?? Infinity);
    try {
      for (const step of range(DYNAMIC_STEPS)) {
        const left = 1 - step / (DYNAMIC_STEPS - 1);
        covariance.bounds = { min: clip(level * left), max: clip(level * (1 - Math.log(left))) };
        ascent.iterate();
      }
    } finally {
      covariance.bounds = bounds;
    }
  }

  load({ means, covariances }: NormalMoments): void {
    means.forEach((mean, k) => {
      const precision = this.covariance.precisions[k];
      this.means[k].set(mean.map((value, j) => value - this.origin[j]));
      invert(Float64Array.from(covariances[k].flat()), precision, this.size);
      this.covariance.logDeterminants[k] = this.factorize(k, precision);
    });
  }

  estimates(components: readonly number[]): NormalMoments {
    return {
      means: components.map((k) => Array.from(this.means[k], (value, j) => value + this.origin[j])),
      covariances: components.map((k) => toRows(this.covarianceOf(k), this.size, this.size)),
    };
  }

  df(count: number): number {
    return count * this.size + covarianceParameters(this.structure, this.size, count);
  }

  record(out: Float64Array, components: Int32Array, weights: Float64Array): void {
    const { size, recorded, stems } = this;
    for (let k = 0; k < components.length; k++) {
      for (let j = 0; j < size; j++) recorded[j] = this.means[components[k]][j] + this.origin[j];
      writeCovariance(this.covarianceOf(components[k]), size, recorded, size);
      recorded[stems.length - 1] = weights[k];
      writeCluster(stems, components.length, k, recorded, out);
    }
  }

  private copy(from: number, to: number): void {
    this.means[to].set(this.means[from]);
    this.location.spreads[to] = this.location.spreads[from];
    this.covariance.copy(from, to);
  }

  private covarianceOf(k: number): Float64Array {
    invert(this.covariance.precisions[k], this.inverse, this.size);
    return this.inverse;
  }

  /** E log |Λ|, less what the uncertainty of the mean adds to the expected squared distance. */
  private expectedLogDeterminant(k: number): number {
    return this.covariance.logDeterminants[k] - this.location.spreads[k];
  }
}
