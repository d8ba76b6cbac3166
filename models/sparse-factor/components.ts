import { range, slices, sum, toRows } from "../../core/arrays.ts";
import {
  cholesky,
  congruence,
  diagonalMatrix,
  diagonalOf,
  dot,
  identity,
  multiply,
  solveCholesky,
} from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import { CollapseError, listOf, requireDefinite } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import {
  climbFrame,
  type ElasticNet,
  elasticNetOf,
  FRAME_ZERO,
  orthonormalized,
} from "../../core/stiefel.ts";
import { FactorCovariances } from "../../priors/covariance/factors.ts";
import { nested, type State } from "../../samplers/model.ts";
import type { Workspace } from "../family.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { TiedNormals } from "../shared/normal/tied-normals.ts";

export interface FactorParameters {
  readonly means: Matrix;
  /** For each cluster, columns × factors. */
  readonly loadings: readonly Matrix[];
  /** Clusters × columns: the variance that the factors leave. */
  readonly noise: Matrix;
  /** The share of the loadings that are 0. */
  readonly zeroShare?: number;
}

export interface FactorSettings {
  readonly clusters: number;
  readonly factors: number;
  readonly sparsity?: "lasso" | "elastic-net";
  readonly penalty: number;
  readonly alpha: number;
}

/** The least noise variance, in floors of its column. */
const NOISE_FLOORS = 100;

/**
 * Factor analyzers, Σ = ΛΛᵀ + Ψ, with Λ and Ψ held for standardized columns, where the penalties act. The objective is
 *
 *   ℓ − (n/K) ρ Σₖ h(Λₖ),  h = Σ |Λᵢⱼ| (lasso), or the elastic net of Γ in Λ = ΓΞ, with ΓᵀΓ = I and Ξ diagonal
 *
 * The thesis' updates weigh each penalty by its cluster's size nₖ instead. That changes with every E-step, so
 * there would be no objective to climb, or to compare starts by.
 *
 * Γ takes proximal steps, which give exact zeros. The thesis' bounds lose a factor of 2, and let the likelihood
 * fall.
 */
export class SparseFactors extends TiedNormals implements Components<FactorParameters> {
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private readonly analyzers: FactorCovariances;
  private readonly sds: Float64Array;
  /** Γ. Ξ is read off Λ. */
  private readonly frames: readonly Float64Array[];

  constructor(
    data: MixtureData,
    private readonly settings: FactorSettings,
    workspace: Workspace,
  ) {
    super(data, settings.clusters, workspace);
    const { size, count } = this;
    this.sds = diagonalOf(data.moments.covariance).map(Math.sqrt);
    const floors = data.scales.floors.map((floor, j) => (NOISE_FLOORS * floor) / this.sds[j] ** 2);
    const constraints = { sharedLoadings: false, sharedNoise: false, isotropic: false };
    this.analyzers = new FactorCovariances(constraints, size, settings.factors, count, floors);
    const frames = new Float64Array(count * size * settings.factors);
    this.frames = slices(frames, count, size * settings.factors);
    this.state = {
      means: this.meanStorage,
      precisions: this.precisionStorage,
      frames,
      ...nested("factors", this.analyzers.state),
    };
    // The factors' expected moments follow from the scatter, Λ and Ψ, so leaps extrapolate those.
    this.centers = [this.meanStorage, frames, ...this.analyzers.loadings, ...this.analyzers.noise];
  }

  initialize(mixture: UnitMixture): void {
    this.summarize(mixture);
    this.standardize().begin();
    for (const k of range(this.count)) this.beginFrame(k);
  }

  load({ means, loadings, noise }: FactorParameters): void {
    const { sds, analyzers } = this;
    means.forEach((mean, k) => {
      this.means[k].set(mean.map((value, j) => value - this.origin[j]));
      analyzers.set(
        k,
        loadings[k].flatMap((row, j) => row.map((value) => value / sds[j])),
        noise[k].map((value, j) => value / sds[j] ** 2),
      );
      this.beginFrame(k);
      this.setPrecision(k);
    });
  }

  estimates(components: readonly number[]): FactorParameters {
    const { size, sds, settings } = this;
    const loadings = components.map((k) =>
      toRows(this.sparseLoadings(k), size, settings.factors).map((row, j) =>
        row.map((value) => value * sds[j]),
      ),
    );
    return {
      means: this.meansOf(components),
      loadings,
      noise: components.map((k) => Array.from(this.analyzers.noise[k], (value, j) => value * sds[j] ** 2)),
      zeroShare: sum(components.map((k) => this.zeros(k))) / (components.length * size * settings.factors),
    };
  }

  /** The usual count, less the loadings that are 0. */
  df(count: number): number {
    const free = this.analyzers.df(1) - this.size;
    return sum(range(count).map((k) => 2 * this.size + Math.max(free - this.zeros(k), 0)));
  }

  override warnings(components: readonly number[]): string[] {
    return components.flatMap((k, position) => {
      const names = this.analyzers.floored(k).map((j) => this.data.names[j]);
      if (names.length === 0) return [];
      return `In cluster ${position + 1} the noise variance of ${listOf(names)} is held at its floor: the factors explain all of it, or it does not vary. Try fewer factors.`;
    });
  }

  protected maximize(): number {
    const { sparsity, penalty, alpha, factors } = this.settings;
    const { guard } = this.data;
    const analyzers = this.standardize();
    const weight = (penalty * sum(this.sizes)) / this.count;
    const net = { entries: range(factors).map(() => weight * alpha), rows: weight * (1 - alpha) };
    let cost = 0;
    if (sparsity) {
      for (let k = 0; k < this.count; k++) {
        if (!analyzers.noise[k].every((value) => value > 0))
          throw new CollapseError("a noise variance vanished");
        analyzers.gather(k);
        cost += sparsity === "lasso" ? this.lassoStep(k, weight) : this.frameStep(k, net);
      }
      analyzers.updateNoise();
    } else analyzers.mode();
    for (let k = 0; k < this.count; k++) {
      guard.requireRows(this.sizes[k], factors + 2);
      this.means[k].set(this.sampleMeans[k]);
      this.setPrecision(k);
      // Noise at its floor is harmless while the column varies given the others. If not, the floor sets the likelihood.
      requireDefinite(guard.flooring || guard.slack(this.inverses[k]) >= 10 * NOISE_FLOORS);
    }
    return -cost;
  }

  /** Puts the scatters in standard units, and hands them to the analyzers. */
  private standardize(): FactorCovariances {
    for (const scatter of this.scatters) this.divideBySds(scatter);
    return this.analyzers.given(this.count, this.sizes, this.scatters);
  }

  private setPrecision(k: number): void {
    this.divideBySds(this.analyzers.precision(k, this.inverses[k]));
  }

  private divideBySds(matrix: Float64Array): void {
    const { size, sds } = this;
    for (let a = 0; a < size; a++) for (let b = 0; b < size; b++) matrix[a * size + b] /= sds[a] * sds[b];
  }

  /** Λ, without what rounding leaves of the zeros in Γ. */
  private sparseLoadings(k: number): Float64Array {
    const framed = this.settings.sparsity === "elastic-net";
    return this.analyzers.loadings[k].map((value, at) =>
      framed && Math.abs(this.frames[k][at]) < FRAME_ZERO ? 0 : value,
    );
  }

  private zeros(k: number): number {
    return this.sparseLoadings(k).filter((value) => value === 0).length;
  }

  /** One sweep of coordinate descent, each loading by a soft threshold. Returns the penalty. */
  private lassoStep(k: number, weight: number): number {
    const { factors } = this.settings;
    const { cross, second } = this.analyzers.moments[k];
    const [loadings, noise] = [this.analyzers.loadings[k], this.analyzers.noise[k]];
    let cost = 0;
    for (let at = 0; at < loadings.length; at++) {
      const f = at % factors;
      let pull = cross[at];
      for (let other = 0; other < factors; other++)
        if (other !== f) pull -= second[f * factors + other] * loadings[at - f + other];
      loadings[at] =
        (Math.sign(pull) * Math.max(Math.abs(pull) - weight * noise[(at - f) / factors], 0)) /
        second[f * factors + f];
      cost += weight * Math.abs(loadings[at]);
    }
    return cost;
  }

  /** Turns Λ so that its columns are orthogonal, which leaves ΛΛᵀ as it is, and sets Γ. */
  private beginFrame(k: number): void {
    if (this.settings.sparsity !== "elastic-net") return;
    const { size } = this;
    const { factors } = this.settings;
    const loadings = this.analyzers.loadings[k];
    const rows = toRows(loadings, size, factors);
    const axes = identity(size);
    const values = new SymmetricEigen(size).decompose(
      Float64Array.from(rows.flatMap((a) => rows.map((b) => dot(a, b)))),
      axes,
    );
    for (let at = 0; at < loadings.length; at++) {
      this.frames[k][at] = axes[(at % factors) * size + Math.floor(at / factors)];
      loadings[at] = this.frames[k][at] * Math.sqrt(Math.max(values[at % factors], 0));
    }
  }

  /** Q = tr(ΛᵀΨ⁻¹ cross) − ½ tr(Ψ⁻¹Λ second Λᵀ) is maximized in Ξ, then climbed in Γ. Returns the penalty. */
  private frameStep(k: number, net: ElasticNet): number {
    const { size } = this;
    const { factors } = this.settings;
    const { cross, second } = this.analyzers.moments[k];
    const [loadings, noise, frame] = [this.analyzers.loadings[k], this.analyzers.noise[k], this.frames[k]];
    frame.set(orthonormalized(frame, factors));
    const [lengths, system] = [new Float64Array(factors), identity(factors, 0)];
    for (let at = 0; at < frame.length; at++) {
      const f = at % factors;
      const weighted = frame[at] / noise[(at - f) / factors];
      lengths[f] += weighted * cross[at];
      for (let g = 0; g < factors; g++)
        system[f * factors + g] += weighted * frame[at - f + g] * second[f * factors + g];
    }
    if (!cholesky(system, system, factors)) throw new CollapseError("a factor vanished");
    solveCholesky(system, lengths, factors);

    congruence(diagonalMatrix(lengths), second, system, identity(factors), factors);
    const [largest] = new SymmetricEigen(factors).decompose(system, identity(factors));
    const image = frame.slice();
    /** (cross Ξ − share · Γ Ξ second Ξ)/ψ: at share 1 the gradient, and at ½ what Q is Γ's inner product with. */
    const slope = (point: Float64Array, share: number): Float64Array => {
      multiply(point, system, image, size, factors, factors);
      return image.map(
        (value, at) => (cross[at] * lengths[at % factors] - share * value) / noise[Math.floor(at / factors)],
      );
    };
    const steps = noise.map((value) => value / (largest + value * (net.rows + net.entries[0])));
    climbFrame(
      frame,
      { value: (point) => dot(point, slope(point, 0.5)), gradient: slope(frame, 1), steps },
      net,
    );
    for (let at = 0; at < frame.length; at++) loadings[at] = frame[at] * lengths[at % factors];
    return elasticNetOf(frame, net);
  }
}
