import { rotateRows, rotateSymmetric } from "../../core/eigen.ts";
import type { Random } from "../../core/random.ts";
import { logMultiGamma } from "../../core/special.ts";
import { drawVonMises, logScaledBesselI0 } from "../../distributions/number/von-mises.ts";

/**
 * Turns a set of orthonormal axes dⱼ, one pair at a time, to lower
 *
 *   Σₜ Σⱼ weights[t][j] · dⱼᵀ Wₜ dⱼ
 *
 * Along one pair's angle θ, minus half of that is x cos 2θ + y sin 2θ, so the best turn has a closed form,
 * and under a uniform prior 2θ is von Mises.
 */
export class AxisSweep {
  /** The von Mises concentration of each pair in the last sweep. */
  private readonly concentrations: Float64Array;

  constructor(private readonly size: number) {
    this.concentrations = new Float64Array((size * (size - 1)) / 2);
  }

  /**
   * Sweeps the rows of `axes` over the terms `from` to `to`. `rotated[t]` is Wₜ in the axes' coordinates,
   * and is kept so. With `random` each turn is drawn; without, it is the best one.
   */
  run(
    axes: Float64Array,
    rotated: readonly Float64Array[],
    weights: readonly Float64Array[],
    from: number,
    to: number,
    random?: Random,
  ): void {
    const { size } = this;
    for (let j = 0, pair = 0; j < size; j++) {
      for (let k = j + 1; k < size; k++, pair++) {
        let x = 0;
        let y = 0;
        for (let t = from; t < to; t++) {
          const gap = weights[t][j] - weights[t][k];
          x -= (gap * (rotated[t][j * size + j] - rotated[t][k * size + k])) / 4;
          y -= (gap * rotated[t][j * size + k]) / 2;
        }
        this.concentrations[pair] = Math.sqrt(x * x + y * y);
        if (!random && Math.abs(y) <= 1e-9 * x) continue;
        const angle = (Math.atan2(y, x) + (random ? drawVonMises(random, this.concentrations[pair]) : 0)) / 2;
        const cosine = Math.cos(angle);
        const sine = Math.sin(angle);
        rotateRows(axes, size, j, k, cosine, sine);
        for (let t = from; t < to; t++) rotateSymmetric(rotated[t], size, j, k, cosine, sine);
      }
    }
  }

  /**
   * The log of the share of all rotations that fit about as well as those of the last sweep. Added to an
   * ELBO that holds the axes fixed, it approximates integrating over them.
   */
  logShare(): number {
    const { size } = this;
    let total = logMultiGamma(size / 2, size) - ((size * size) / 2) * Math.log(Math.PI);
    for (const concentration of this.concentrations)
      total += Math.log(Math.PI) + logScaledBesselI0(concentration);
    return Math.min(0, total);
  }
}
