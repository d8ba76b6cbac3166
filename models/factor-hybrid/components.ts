import { mean, range, slices, sum } from "../../core/arrays.ts";
import {
  addOuter,
  addScaled,
  cholesky,
  congruence,
  identity,
  invert,
  invertCholesky,
  logDeterminant,
  multiply,
  setScaled,
} from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import { StructuredPrecisions } from "../../priors/covariance/structured.ts";
import { covarianceParameters, type Structure } from "../../priors/covariance/structures.ts";
import { nested, type State } from "../../samplers/model.ts";
import type { Workspace } from "../family.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import { type BlendCounts, BlendedNormals, type BlendParameters } from "../shared/normal/blends.ts";

/** A blend's noise is diagonal (E) or isotropic (I), and Variable or Equal among blends; or Constant, next to none. */
export const NOISES = ["EV", "EE", "IV", "IE", "C"] as const;
export type Noise = (typeof NOISES)[number];

export interface HybridParameters extends BlendParameters {
  /** Clusters × columns: the variance that a blend adds. */
  readonly noise?: Matrix;
}

export interface HybridSettings extends BlendCounts {
  readonly structure: Structure;
  readonly noise: Noise;
}

/** The least noise, as a share of a column's squared spread. */
const LEAST_NOISE = 1e-10;
/** The share of its cluster's variance at which a free noise starts. From near 0, as in the thesis, EM cannot raise it. */
const FIRST_NOISE = 0.25;

/**
 * Hybrids: a row of a blend is Σ αₚyₚ + e, for independent draws yₚ from the prototypes and noise e. So its mean is
 * Σ αₚμₚ and its covariance Σ αₚ²Σₚ + Ψ. The yₚ are latent in the updates of μ, Σ and Ψ, but integrated out in that of α:
 * given them, as in the thesis, α cannot move when Ψ is small.
 */
export class Hybrids extends BlendedNormals implements Components<HybridParameters> {
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private readonly noises: readonly Float64Array[];
  private readonly floors: Float64Array;
  private readonly structured: StructuredPrecisions;
  private readonly covariances = range(this.count).map(() => identity(this.size));
  /** For a blend, Λ(ȳ − μ) and D = Λ(Σ z r rᵀ)Λ − nΛ, with r the deviations from its mean. */
  private readonly pulls = range(this.count).map(() => new Float64Array(this.size));
  private readonly excesses = range(this.count).map(() => identity(this.size));
  private readonly completed = range(this.count).map(() => identity(this.size));
  private readonly squares = range(2).map(() => identity(this.size));
  private readonly vectors = range(2).map(() => new Float64Array(this.size));

  constructor(
    data: MixtureData,
    private readonly settings: HybridSettings,
    workspace: Workspace,
  ) {
    super(data, settings, workspace);
    const noise = new Float64Array(this.count * this.size);
    this.noises = slices(noise, this.count, this.size);
    this.floors = data.scales.spreads.map((spread) => LEAST_NOISE * spread * spread);
    if (settings.noise[0] === "I") this.floors.fill(Math.min(...this.floors));
    this.structured = new StructuredPrecisions(settings.structure, this.size, settings.prototypes);
    this.state = { ...this.blendState, noise, ...nested("covariance", this.structured.state) };
    this.centers = [...this.blendCenters, noise];
  }

  override reset(): void {
    super.reset();
    this.structured.reset();
  }

  protected override settled(): void {
    this.noises.forEach((noise, k) => {
      for (let j = 0; j < this.size; j++)
        noise[j] = (FIRST_NOISE * this.scatters[k][j * this.size + j]) / this.sizes[k];
    });
    this.poolNoise(range(this.count));
  }

  load(parameters: HybridParameters): void {
    this.noises.forEach((noise, k) => {
      noise.set(
        this.floors.map((floor, j) =>
          this.settings.noise === "C" ? floor : Math.max(parameters.noise?.[k][j] ?? 0, floor),
        ),
      );
    });
    this.loadBlends(parameters);
  }

  estimates(components: readonly number[]): HybridParameters {
    const found = this.blendEstimates(components);
    const noise = components.map((k, position) =>
      Array.from(this.noises[k], (value) => (found.prototypes.clusters.includes(position + 1) ? 0 : value)),
    );
    return { ...found, noise };
  }

  df(): number {
    const { size } = this;
    const { prototypes, blends, structure, noise } = this.settings;
    const variances = { EV: blends * size, EE: size, IV: blends, IE: 1, C: 0 }[noise];
    return (
      prototypes * size +
      covarianceParameters(structure, size, prototypes) +
      blends * (prototypes - 1) +
      (blends > 0 ? variances : 0)
    );
  }

  protected digest(p: number): void {
    requireDefinite(invert(this.inverses[p], this.covariances[p], this.size));
  }

  protected compose(k: number): number {
    const { size } = this;
    const [center, matrix, shares] = [this.means[k].fill(0), this.inverses[k].fill(0), this.shares[k]];
    for (let j = 0; j < size; j++) {
      this.noises[k][j] = Math.max(this.noises[k][j], this.floors[j]);
      matrix[j * size + j] = this.noises[k][j];
    }
    for (let p = 0; p < shares.length; p++) {
      if (shares[p] === 0) continue;
      addScaled(center, shares[p], this.means[p]);
      addScaled(matrix, shares[p] ** 2, this.covariances[p]);
    }
    requireDefinite(cholesky(matrix, matrix, size));
    const logDet = -logDeterminant(matrix, size);
    invertCholesky(matrix, matrix, size);
    return logDet;
  }

  protected updatePrototypes(prototypes: readonly number[], blends: readonly number[]): void {
    const { size, sizes, structured } = this;
    for (const k of blends) this.measure(k);
    const blended = sum(blends.map((k) => sizes[k]));
    for (const p of prototypes) {
      this.data.guard.requireRows(sizes[p], this.settings.structure.includes("V") ? size + 1 : 0);
      this.complete(p, blends, sizes[p] + blended);
    }
    structured
      .given(
        prototypes.length,
        prototypes.map((p) => sizes[p] + blended),
        prototypes.map((p) => this.completed[p]),
      )
      .mode();
    prototypes.forEach((p, position) => {
      this.inverses[p].set(structured.precisions[position]);
      this.digest(p);
    });
    // Σ z E(e eᵀ) = nΨ + ΨDΨ.
    for (const k of blends)
      for (let j = 0; j < size; j++)
        this.noises[k][j] += (this.noises[k][j] ** 2 * this.excesses[k][j * size + j]) / sizes[k];
    this.poolNoise(blends);
  }

  private measure(k: number): void {
    const { size } = this;
    const [gap] = this.vectors;
    const excess = this.excesses[k];
    for (let j = 0; j < size; j++) gap[j] = this.sampleMeans[k][j] - this.means[k][j];
    multiply(this.inverses[k], gap, this.pulls[k], size, size, 1);
    congruence(this.inverses[k], this.scatters[k], excess, this.squares[0], size);
    addOuter(excess, this.sizes[k], this.pulls[k], size);
    addScaled(excess, -this.sizes[k], this.inverses[k]);
  }

  /**
   * The mean and scatter of prototype p's own rows together with its latent draws in the blends. About μₚ, a
   * blend's draws sum to n αΣₚΛ(ȳ − μ), and their squares to nΣₚ + α²ΣₚDΣₚ.
   */
  private complete(p: number, blends: readonly number[], rows: number): void {
    const { size, sizes } = this;
    const [pull, shift] = this.vectors;
    const [excess, scratch] = this.squares;
    const scatter = this.completed[p];
    pull.fill(0);
    excess.fill(0);
    for (const k of blends) {
      addScaled(pull, sizes[k] * this.shares[k][p], this.pulls[k]);
      addScaled(excess, this.shares[k][p] ** 2, this.excesses[k]);
    }
    multiply(this.covariances[p], pull, shift, size, size, 1);
    congruence(this.covariances[p], excess, scatter, scratch, size);
    addScaled(scatter, rows - sizes[p], this.covariances[p]);
    addScaled(scatter, 1, this.scatters[p]);
    for (let j = 0; j < size; j++) pull[j] = this.sampleMeans[p][j] - this.means[p][j];
    addOuter(scatter, sizes[p], pull, size);
    addScaled(shift, sizes[p], pull);
    addOuter(scatter, -1 / rows, shift, size);
    addScaled(this.means[p], 1 / rows, shift);
  }

  /** Averages the noise over the columns and the components that share it. */
  private poolNoise(components: readonly number[]): void {
    const [form, sharing] = this.settings.noise;
    const pooled = this.vectors[0].fill(0);
    const rows = sum(components.map((k) => this.sizes[k]));
    for (const k of components) {
      if (form === "C") this.noises[k].set(this.floors);
      if (form === "I") this.noises[k].fill(mean(this.noises[k]));
      addScaled(pooled, this.sizes[k], this.noises[k]);
    }
    for (const k of sharing === "E" ? components : []) setScaled(this.noises[k], 1 / rows, pooled);
  }
}
