import * as z from "zod";
import { argmax, range, slices, sum } from "../../../core/arrays.ts";
import { dot, quadraticForm } from "../../../core/dense.ts";
import { plural } from "../../../core/errors.ts";
import type { Matrix } from "../../../core/matrices.ts";
import { count, options } from "../../../core/schema.ts";
import { climbSimplex, clipToSimplex } from "../../../core/simplex.ts";
import type { View } from "../../../diagnostics/views.ts";
import type { State } from "../../../samplers/model.ts";
import type { Workspace } from "../../family.ts";
import type { MixtureData } from "../mixture/data.ts";
import type { UnitMixture } from "../mixture/unit-mixture.ts";
import { oneOrList, onlyValue, valuesOf } from "../options/choices.ts";
import { numbers, perCluster } from "../options/given-estimates.ts";
import type { NormalMoments } from "./moments.ts";
import { momentSchemas } from "./moments.ts";
import { TiedNormals } from "./tied-normals.ts";

export const blendOptions = {
  prototypes: oneOrList(count.min(2).max(100)),
  blends: oneOrList(z.int().min(0).max(100)),
};

export interface BlendParameters extends Partial<NormalMoments> {
  /** Which clusters they are, from 1, and their moments. */
  readonly prototypes: NormalMoments & { readonly clusters: readonly number[] };
  /** Clusters × prototypes: the share of each in each. */
  readonly blends: Matrix;
}

export interface BlendCounts {
  readonly prototypes: number;
  readonly blends: number;
}

export function blendCounts(given: Record<keyof BlendCounts, number | number[]>): BlendCounts[] {
  return valuesOf(given.prototypes).flatMap((prototypes) =>
    valuesOf(given.blends).map((blends) => ({ prototypes, blends })),
  );
}

export function blendName({ prototypes, blends }: BlendCounts): string {
  return `${plural(prototypes, "prototype")}, ${plural(blends, "blend")}`;
}

/** The schemas of `BlendParameters`. The clusters' own moments follow from the rest, and are not read. */
export function blendSchemas(
  given: { columns: readonly string[]; prototypes: number | number[] },
  clusters: number,
): z.ZodRawShape {
  const prototypes = onlyValue(valuesOf(given.prototypes), "prototypes", "number of prototypes");
  const size = given.columns.length;
  const shares = numbers(prototypes, z.number().min(0)).refine(
    (row) => Math.abs(sum(row) - 1) < 1e-6,
    "give shares that add up to 1.",
  );
  return {
    prototypes: options({
      clusters: numbers(prototypes, count.max(clusters)).refine(
        (list) => new Set(list).size === prototypes,
        "name each cluster once.",
      ),
      ...momentSchemas(size, prototypes),
    }),
    blends: perCluster(shares, clusters),
    means: z.unknown().optional(),
    covariances: z.unknown().optional(),
  };
}

/** Cluster k's share of each prototype. A prototype is wholly itself, whatever a user wrote. */
export function sharesOf({ prototypes, blends }: BlendParameters, k: number): readonly number[] {
  return prototypes.clusters.includes(k + 1)
    ? prototypes.clusters.map((cluster) => Number(cluster === k + 1))
    : blends[k];
}

export function blendView({ prototypes, blends }: BlendParameters): View {
  const rows = blends.map((_, k) => `cluster ${k + 1}`);
  return {
    type: "heatmap",
    title: "What each cluster is made of",
    note: "Each row adds up to 1. A prototype is wholly itself.",
    label: "share",
    panels: [
      {
        rows,
        columns: prototypes.clusters.map((k) => rows[k - 1]),
        columnLabel: "prototype",
        values: blends,
      },
    ],
  };
}

/** Normal components, some of them prototypes and the rest blends of those. A family says what a blend is. */
export abstract class BlendedNormals extends TiedNormals {
  /** Each component's share of each component. Only prototypes have any. */
  protected readonly shares: readonly Float64Array[];
  protected readonly blendState: State;
  /** Leaps carry these parameters along too, since one M-step moves them only part of the way. */
  protected readonly blendCenters: readonly Float64Array[];
  private readonly isPrototype: Int32Array;
  private readonly gap: Float64Array;

  constructor(
    data: MixtureData,
    protected readonly counts: BlendCounts,
    workspace: Workspace,
  ) {
    super(data, counts.prototypes + counts.blends, workspace);
    const shares = new Float64Array(this.count * this.count);
    this.shares = slices(shares, this.count, this.count);
    this.isPrototype = new Int32Array(this.count);
    this.gap = new Float64Array(this.size);
    this.blendState = {
      means: this.meanStorage,
      precisions: this.precisionStorage,
      shares,
      isPrototype: this.isPrototype,
    };
    this.blendCenters = [this.meanStorage, this.precisionStorage, shares];
  }

  /** Called when the first clusters have settled, before prototypes are picked. */
  protected settled?(): void;
  /** Notes that prototype p's mean or precision has changed. */
  protected abstract digest(p: number): void;
  /** Sets blend k's mean and precision from its shares. Returns the log determinant of the precision. */
  protected abstract compose(k: number): number;
  /** Moves the prototypes uphill, with the shares fixed. */
  protected abstract updatePrototypes(prototypes: readonly number[], blends: readonly number[]): void;

  /**
   * Lets the first clusters settle as a plain mixture, then picks the prototypes among them: one by one, the cluster
   * that the others blend best drops out.
   */
  initialize(mixture: UnitMixture): void {
    const { shares, isPrototype } = this;
    const release = (k: number): number => {
      this.untie(k);
      shares[k].fill(0)[k] = 1;
      this.digest(k);
      return this.expectedLogLik(k, this.factorize(k, this.inverses[k]));
    };
    this.settle(mixture);
    this.settled?.();
    const free = range(this.count).map(release);
    const blend = (k: number, sources: readonly number[]): number => {
      shares[k].fill(0);
      for (const p of sources) shares[k][p] = 1 / sources.length;
      return range(3).reduce(() => this.updateShares(k, sources), 0);
    };
    let kept = range(this.count);
    while (kept.length > this.counts.prototypes) {
      const gains = kept.map((k) => {
        const gain =
          blend(
            k,
            kept.filter((p) => p !== k),
          ) - free[k];
        release(k);
        return gain;
      });
      kept = kept.toSpliced(argmax(gains), 1);
    }
    for (const k of range(this.count)) {
      isPrototype[k] = Number(kept.includes(k));
      if (!isPrototype[k]) blend(k, kept);
    }
    // The statistics are sums about the means, which have moved. The rows stay where they are.
    mixture.assign(this.likeliest(mixture), this.count);
  }

  protected maximize(): number {
    const [prototypes, blends] = [this.members(1), this.members(0)];
    for (const p of prototypes) this.digest(p);
    for (const k of blends) {
      clipToSimplex(this.shares[k]);
      this.compose(k);
    }
    this.updatePrototypes(prototypes, blends);
    for (const k of blends) this.updateShares(k, prototypes);
    return 0;
  }

  protected loadBlends(parameters: BlendParameters): void {
    const { clusters, means, covariances } = parameters.prototypes;
    this.isPrototype.fill(0);
    clusters.forEach((cluster, p) => {
      this.isPrototype[cluster - 1] = 1;
      this.setMoments(cluster - 1, means[p], covariances[p]);
      this.digest(cluster - 1);
    });
    this.shares.forEach((shares, k) => {
      shares.fill(0);
      for (const [p, share] of sharesOf(parameters, k).entries()) shares[clusters[p] - 1] = share;
      if (!this.isPrototype[k]) this.compose(k);
    });
  }

  protected blendEstimates(components: readonly number[]): BlendParameters {
    const prototypes = components.filter((k) => this.isPrototype[k]);
    return {
      ...this.momentsOf(components),
      prototypes: {
        clusters: prototypes.map((k) => components.indexOf(k) + 1),
        ...this.momentsOf(prototypes),
      },
      blends: components.map((k) => prototypes.map((p) => this.shares[k][p])),
    };
  }

  private members(role: number): number[] {
    return range(this.count).filter((k) => this.isPrototype[k] === role);
  }

  /** Σᵢ zᵢₖ log φ(yᵢ; μₖ, Λₖ), up to a constant. */
  private expectedLogLik(k: number, logDet: number): number {
    const { gap, size } = this;
    for (let j = 0; j < size; j++) gap[j] = this.sampleMeans[k][j] - this.means[k][j];
    return (
      (this.sizes[k] * (logDet - quadraticForm(this.inverses[k], gap, size)) -
        dot(this.inverses[k], this.scatters[k])) /
      2
    );
  }

  private updateShares(k: number, sources: readonly number[]): number {
    const value = climbSimplex(this.shares[k], sources, () => this.expectedLogLik(k, this.compose(k)));
    this.compose(k);
    return value;
  }
}
