import { cholesky, logDeterminant, solveLower } from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import type { Matrix, Vector } from "../../core/matrices.ts";
import type { Random } from "../../core/random.ts";

/** A distribution of vectors, at parameters that are known to be valid. */
export interface VectorLaw {
  logDensity(x: ArrayLike<number>): number;
  draw(random: Random): number[];
}

/** The coordinates in which a location μ and a scale matrix Σ = LLᵀ become 0 and I. */
export class Frame {
  readonly size: number;
  /** log |Σ|/2. */
  readonly logVolume: number;
  private readonly factor: Float64Array;
  private readonly point: Float64Array;

  constructor(
    private readonly location: Vector,
    scale: Matrix,
  ) {
    this.size = location.length;
    this.factor = Float64Array.from(scale.flat());
    requireDefinite(cholesky(this.factor, this.factor, this.size));
    this.logVolume = logDeterminant(this.factor, this.size) / 2;
    this.point = new Float64Array(this.size);
  }

  /** L⁻¹(x − μ), valid until the next call. */
  whiten(x: ArrayLike<number>): Float64Array {
    for (let j = 0; j < this.size; j++) this.point[j] = x[j] - this.location[j];
    solveLower(this.factor, this.point, this.size);
    return this.point;
  }

  /** L⁻¹v. */
  direction(v: Vector): Float64Array {
    const whitened = Float64Array.from(v);
    solveLower(this.factor, whitened, this.size);
    return whitened;
  }

  /** μ + Lz. */
  place(z: Vector): number[] {
    return this.location.map((center, i) =>
      z.reduce((total, value, j) => total + this.factor[i * this.size + j] * value, center),
    );
  }

  noise(random: Random): number[] {
    return this.location.map(() => random.normal());
  }
}
