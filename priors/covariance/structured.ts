import { range, slices } from "../../core/arrays.ts";
import {
  addScaled,
  cholesky,
  congruence,
  diagonalMatrix,
  dot,
  identity,
  invert,
  logDeterminant,
  setIdentity,
  setScaled,
} from "../../core/dense.ts";
import { fromAxes, SymmetricEigen } from "../../core/eigen.ts";
import type { Random } from "../../core/random.ts";
import type { Conditional, Sweep } from "../conditional.ts";
import { type Gamma, GammaPrecision } from "../gamma.ts";
import type { Wishart } from "../wishart.ts";
import { AxisSweep } from "./axes.ts";
import { type EigenvalueBounds, FreeShape, type Shape, UnitShape } from "./shape.ts";
import { type Anatomy, anatomyOf, type Structure } from "./structures.ts";

/** The prior of C and τ that a Wishart(ν₀, Ψ₀) prior on a full precision implies for a structure. */
export function priorsOf(
  { form, orientation }: Anatomy,
  size: number,
  { df, rate }: Wishart,
): { shape: Wishart; volume: Gamma; root: number } {
  const diagonal = orientation
    ? new SymmetricEigen(size).decompose(rate, identity(size))
    : range(size).map((j) => (form === "spherical" ? dot(rate, identity(size)) / size : rate[j * size + j]));
  const reduced = form === "full" ? rate : diagonalMatrix(diagonal);
  const factor = identity(size);
  cholesky(reduced, factor, size);
  const root = Math.exp(logDeterminant(factor, size) / size);
  return {
    shape: { df: form === "full" ? df : df - size + 1, rate: reduced },
    volume: { shape: (df - size + 1) / 2, rate: root / 2 },
    root,
  };
}

/**
 * The precisions Λₖ = τₖ Dₖ Cₖ Dₖᵀ of a mixture's components under any of the 14 structures, given each
 * component's count and scatter matrix. One call passes once through D, C and τ, taking the same thing
 * from each of their conditionals; calls repeated by an engine converge, or mix, together with the rest.
 */
export class StructuredPrecisions implements Conditional {
  /** Λₖ, or E Λₖ under VB. */
  readonly precisions: readonly Float64Array[];
  /** log |Λₖ|, or its expectation. */
  readonly logDeterminants: Float64Array;
  readonly state: Readonly<Record<string, Float64Array>>;
  readonly anatomy: Anatomy;
  /** τ, C, and D with the axes as its rows. A shared one is repeated for every component. */
  readonly volumes: Float64Array;
  readonly shapes: readonly Float64Array[];
  readonly axes: readonly Float64Array[];
  /** Whether a first call has been made; and under VB, the sum of `AxisSweep.logShare` over the distinct D. */
  private readonly notes = new Float64Array(2);
  /** The priors of C and τ. */
  readonly prior: ReturnType<typeof priorsOf>;
  private readonly shape: Shape;
  private readonly volume = new GammaPrecision();
  private readonly sweep: AxisSweep;
  private readonly eigen: SymmetricEigen;
  private readonly rotated: readonly Float64Array[];
  private readonly axisWeights: readonly Float64Array[];
  private readonly pooled: Float64Array;
  private readonly scratch: Float64Array;
  private count = 0;
  private sizes: ArrayLike<number> = [];
  private scatters: readonly Float64Array[] = [];

  /** `prior` may be left out where only the mode is wanted. */
  constructor(
    structure: Structure,
    readonly size: number,
    capacity: number,
    prior: Wishart = { df: size + 2, rate: identity(size) },
  ) {
    const square = size * size;
    const [precisions, shapes, axes, rotated] = range(4).map(() => new Float64Array(capacity * square));
    [this.precisions, this.shapes, this.axes, this.rotated] = [precisions, shapes, axes, rotated].map((all) =>
      slices(all, capacity, square),
    );
    this.logDeterminants = new Float64Array(capacity);
    this.volumes = new Float64Array(capacity);
    this.state = {
      precisions,
      shapes,
      axes,
      volumes: this.volumes,
      logDeterminants: this.logDeterminants,
      notes: this.notes,
    };
    this.anatomy = anatomyOf(structure);
    this.prior = priorsOf(this.anatomy, size, prior);
    this.shape = new (this.anatomy.volume ? UnitShape : FreeShape)(size, this.anatomy.form);
    this.sweep = new AxisSweep(size);
    this.eigen = new SymmetricEigen(size);
    this.axisWeights = slices(new Float64Array(capacity * size), capacity, size);
    this.pooled = new Float64Array(square);
    this.scratch = new Float64Array(square);
    this.reset();
  }

  /** Limits the eigenvalues of the covariances in `mode`. Not for structures with a separate volume. */
  set bounds(bounds: EigenvalueBounds | undefined) {
    if (this.shape instanceof FreeShape) this.shape.bounds = bounds;
  }

  /** What VB's evidence adds to the ELBO for the orientations that it held fixed. */
  get orientationPenalty(): number {
    return this.notes[1];
  }

  /** Forgets τ, C and D: the next call starts them from the scatter. Λ stays until then. */
  reset(): void {
    this.notes.fill(0);
  }

  /** Copies component `from` onto component `to`. */
  copy(from: number, to: number): void {
    for (const part of [this.precisions, this.shapes, this.axes]) part[to].set(part[from]);
    this.volumes[to] = this.volumes[from];
    this.logDeterminants[to] = this.logDeterminants[from];
  }

  /** Conditions on the first `count` components. `scatters` are symmetric, with both triangles filled. */
  given(count: number, sizes: ArrayLike<number>, scatters: readonly Float64Array[]): this {
    this.count = count;
    this.sizes = sizes;
    this.scatters = scatters;
    return this;
  }

  draw(sweep: Pick<Sweep, "random">): void {
    this.update("draw", sweep);
  }

  expect(): number {
    return this.update("expect");
  }

  mode(): number {
    // A first pass only guesses a shared D, and an E-step under that guess can undo a good partition.
    if (this.notes[0] === 0 && this.anatomy.orientation && !this.anatomy.sharedShape) this.update("mode");
    return this.update("mode");
  }

  private update(take: keyof Conditional, sweep?: Pick<Sweep, "random">): number {
    const { count, size, anatomy } = this;
    const fresh = this.notes[0] === 0;
    if (fresh) this.begin();
    this.notes[0] = 1;
    this.notes[1] = 0;
    // C is shared exactly when τ and D are not.
    const shapeSpan = anatomy.sharedShape ? count : 1;
    const otherSpan = anatomy.sharedShape ? 1 : count;
    for (let k = 0; k < count && anatomy.orientation; k += otherSpan) {
      this.orient(k, k + otherSpan, fresh, sweep?.random);
      if (take === "expect" && !fresh) this.notes[1] += this.sweep.logShare();
    }
    const scatters = anatomy.orientation ? this.rotated : this.scatters;
    let objective = 0;
    for (let k = 0; k < count; k += shapeSpan)
      objective += this.updateShape(k, k + shapeSpan, scatters, take, sweep);
    for (let k = 0; k < count && anatomy.volume; k += otherSpan)
      objective += this.updateVolume(k, k + otherSpan, scatters, take, sweep);
    for (let k = 0; k < count; k++) {
      if (anatomy.orientation) fromAxes(this.axes[k], this.shapes[k], size + 1, this.precisions[k], size);
      else this.precisions[k].set(this.shapes[k]);
      if (anatomy.volume) setScaled(this.precisions[k], this.volumes[k], this.precisions[k]);
    }
    return objective;
  }

  private begin(): void {
    const { count, size, pooled, anatomy, prior } = this;
    let total = 0;
    pooled.fill(0);
    for (let k = 0; k < count; k++) {
      addScaled(pooled, 1, this.scatters[k]);
      total += this.sizes[k];
    }
    const spread = dot(pooled, setIdentity(this.scratch, size));
    this.volumes.fill(anatomy.volume ? (spread > 0 ? (size * total) / spread : 1 / prior.root) : 1);
    for (let k = 0; k < this.shapes.length; k++) {
      invert(prior.shape.rate, this.shapes[k], size);
      setScaled(this.shapes[k], prior.root, this.shapes[k]);
      if (!anatomy.orientation) continue;
      if (k > 0 && (!anatomy.sharedShape || k >= count)) this.axes[k].set(this.axes[0]);
      else this.eigen.decompose(anatomy.sharedShape ? this.scatters[k] : pooled, this.axes[k]);
    }
  }

  /** Updates the D of components `from` to `to`, and leaves their scatters in its coordinates in `rotated`. */
  private orient(from: number, to: number, fresh: boolean, random?: Random): void {
    const { size, rotated, axisWeights } = this;
    const axes = this.axes[from];
    for (let k = from; k < to; k++)
      for (let j = 0; j < size; j++) axisWeights[k][j] = this.volumes[k] * this.shapes[k][j * size + j];
    if (!random && !fresh && to === from + 1) this.alignWithScatter(from);
    else for (let k = from; k < to; k++) congruence(axes, this.scatters[k], rotated[k], this.scratch, size);
    if (!fresh) this.sweep.run(axes, rotated, axisWeights, from, to, random);
    for (let k = from + 1; k < to; k++) this.axes[k].set(axes);
  }

  /** The best D of one component: the eigenvectors of its scatter, the widest with the smallest precision. */
  private alignWithScatter(k: number): void {
    const { size, scratch } = this;
    const weights = this.axisWeights[k];
    const values = this.eigen.decompose(this.scatters[k], this.axes[k], true);
    const rotated = this.rotated[k].fill(0);
    scratch.set(this.axes[k]);
    for (let j = 0; j < size; j++) {
      let rank = 0;
      for (let i = 0; i < size; i++)
        if (weights[i] < weights[j] || (weights[i] === weights[j] && i < j)) rank++;
      for (let i = 0; i < size; i++) this.axes[k][j * size + i] = scratch[rank * size + i];
      rotated[j * size + j] = values[rank];
    }
  }

  /** C | S = Σ τₖ DₖᵀWₖDₖ over the components that share it. */
  private updateShape(
    from: number,
    to: number,
    scatters: readonly Float64Array[],
    take: keyof Conditional,
    sweep?: Pick<Sweep, "random">,
  ): number {
    const { shape, pooled } = this;
    let total = 0;
    pooled.fill(0);
    for (let k = from; k < to; k++) {
      addScaled(pooled, this.volumes[k], scatters[k]);
      total += this.sizes[k];
    }
    const objective =
      shape.given(this.prior.shape, total, pooled, this.shapes[from])[take](sweep as Sweep) ?? 0;
    for (let k = from; k < to; k++) this.shapes[k].set(shape.value);
    this.logDeterminants.fill(shape.logDeterminant, from, to);
    return objective;
  }

  /** τ is a precision with p · n residuals, whose squares sum to tr(C DᵀWD). */
  private updateVolume(
    from: number,
    to: number,
    scatters: readonly Float64Array[],
    take: keyof Conditional,
    sweep?: Pick<Sweep, "random">,
  ): number {
    const { volume, size } = this;
    let total = 0;
    let squares = 0;
    for (let k = from; k < to; k++) {
      total += this.sizes[k];
      squares += dot(this.shapes[k], scatters[k]);
    }
    const objective = volume.given(this.prior.volume, size * total, squares)[take](sweep as Sweep) ?? 0;
    this.volumes.fill(volume.value, from, to);
    this.logDeterminants.fill(size * volume.log, from, to);
    return objective;
  }
}
