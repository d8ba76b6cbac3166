import { range, toRows } from "../../core/arrays.ts";
import { dot, invert } from "../../core/dense.ts";
import { listOf } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import { inverseRows } from "../../core/matrices.ts";
import { FactorCovariances } from "../../priors/covariance/factors.ts";
import { StructuredPrecisions } from "../../priors/covariance/structured.ts";
import { covarianceParameters, type Structure } from "../../priors/covariance/structures.ts";
import type { State } from "../../samplers/model.ts";
import type { MixtureData } from "../shared/mixture/data.ts";

/** The covariance matrices of one side of a cluster-weighted model, as EM needs them. */
export interface Spread<Parameters> {
  readonly state: State;
  readonly precisions: readonly Float64Array[];
  reset(): void;
  maximize(count: number, sizes: ArrayLike<number>, scatters: readonly Float64Array[]): void;
  load(parameters: Parameters): void;
  estimates(components: readonly number[]): Parameters;
  df(count: number): number;
  warnings?(components: readonly number[]): string[];
}

export interface Covariances {
  readonly covariances: readonly Matrix[];
}

/** Any of the 14 structures. */
export class StructuredSpread implements Spread<Covariances> {
  readonly state: State;
  readonly precisions: readonly Float64Array[];
  private readonly kernel: StructuredPrecisions;

  constructor(
    private readonly structure: Structure,
    private readonly size: number,
    capacity: number,
  ) {
    this.kernel = new StructuredPrecisions(structure, size, capacity);
    ({ state: this.state, precisions: this.precisions } = this.kernel);
  }

  reset(): void {
    this.kernel.reset();
  }

  maximize(count: number, sizes: ArrayLike<number>, scatters: readonly Float64Array[]): void {
    this.kernel.given(count, sizes, scatters).mode();
  }

  load({ covariances }: Covariances): void {
    for (const [k, rows] of covariances.entries())
      invert(Float64Array.from(rows.flat()), this.precisions[k], this.size);
  }

  estimates(components: readonly number[]): Covariances {
    return { covariances: components.map((k) => inverseRows(this.precisions[k])) };
  }

  df(count: number): number {
    return covarianceParameters(this.structure, this.size, count);
  }
}

export interface Analyzers {
  /** For each cluster, columns × factors. */
  readonly loadings: readonly Matrix[];
  /** Clusters × columns. */
  readonly noise: Matrix;
}

/** A noise variance below this share of its column's variance in the cluster is on its way to 0. */
const VANISHING = 0.005;

/**
 * Factor analyzers. The three letters of `code` are C where the loadings are shared, the noise is, and it is
 * isotropic.
 *
 * One update serves every code, in place of those in Appendix B of Subedi et al. (2013), which has misprints.
 */
export class FactorSpread implements Spread<Analyzers> {
  readonly state: State;
  readonly precisions: readonly Float64Array[];
  private readonly kernel: FactorCovariances;

  constructor(
    private readonly data: MixtureData,
    code: string,
    size: number,
    factors: number,
    capacity: number,
  ) {
    const [sharedLoadings, sharedNoise, isotropic] = [...code].map((letter) => letter === "C");
    const floors = data.scales.floors.subarray(0, size);
    this.kernel = new FactorCovariances(
      { sharedLoadings, sharedNoise, isotropic },
      size,
      factors,
      capacity,
      floors,
    );
    this.state = this.kernel.state;
    this.precisions = range(capacity).map(() => new Float64Array(size * size));
  }

  reset(): void {
    this.kernel.reset();
  }

  maximize(count: number, sizes: ArrayLike<number>, scatters: readonly Float64Array[]): void {
    this.kernel.given(count, sizes, scatters).mode();
    for (let k = 0; k < count; k++) this.kernel.precision(k, this.precisions[k]);
  }

  load({ loadings, noise }: Analyzers): void {
    loadings.forEach((rows, k) => {
      this.kernel.set(k, rows.flat(), noise[k]);
      this.kernel.precision(k, this.precisions[k]);
    });
  }

  estimates(components: readonly number[]): Analyzers {
    const { loadings, noise, size, factors } = this.kernel;
    return {
      loadings: components.map((k) => toRows(loadings[k], size, factors)),
      noise: components.map((k) => Array.from(noise[k])),
    };
  }

  df(count: number): number {
    return this.kernel.df(count);
  }

  warnings(components: readonly number[]): string[] {
    const { loadings, noise } = this.estimates(components);
    const vanishing = range(this.kernel.size).filter((j) =>
      loadings.some((rows, c) => noise[c][j] < VANISHING * dot(rows[j], rows[j])),
    );
    if (vanishing.length === 0) return [];
    const names = listOf(vanishing.map((j) => this.data.names[j]));
    return [
      `The factors leave almost no noise in ${names}. Such a variance may drift towards its floor, which EM does slowly. Try fewer factors.`,
    ];
  }
}
