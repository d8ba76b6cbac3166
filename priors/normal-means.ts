import { addScaled, quadraticForm, setScaled } from "../core/dense.ts";
import { requireDefinite } from "../core/errors.ts";
import { CanonicalNormal } from "../distributions/vector/canonical-normal.ts";
import type { Conditional, Sweep } from "./conditional.ts";

/**
 * Component means with the conjugate prior μ | Λ ~ N(m₀, (β₀Λ)⁻¹):
 *
 *   μₖ | Λₖ, y ~ N(mₖ, (βₖΛₖ)⁻¹),  βₖ = β₀ + nₖ,  mₖ = (β₀m₀ + Σ w y)/βₖ
 *
 * The means must hold mₖ already, which the update of the precisions needs first.
 */
export class ScaledNormalMeans implements Conditional {
  /** E (μ − m)ᵀΛ(μ − m) = p/βₖ under VB, and 0 where the mean is a point. */
  readonly spreads: Float64Array;
  private readonly normal: CanonicalNormal;
  private readonly offset: Float64Array;
  private count = 0;
  private sizes: ArrayLike<number> = [];
  private precisions: readonly Float64Array[] = [];

  constructor(
    private readonly means: readonly Float64Array[],
    readonly prior: { readonly center: Float64Array; readonly weight: number },
  ) {
    this.spreads = new Float64Array(means.length);
    this.normal = new CanonicalNormal(prior.center.length);
    this.offset = new Float64Array(prior.center.length);
  }

  given(count: number, sizes: ArrayLike<number>, precisions: readonly Float64Array[]): this {
    this.count = count;
    this.sizes = sizes;
    this.precisions = precisions;
    return this;
  }

  draw({ random }: Pick<Sweep, "random">): void {
    for (let k = 0; k < this.count; k++) {
      setScaled(this.normal.precision, this.prior.weight + this.sizes[k], this.precisions[k]);
      requireDefinite(this.normal.factorize());
      this.normal.draw(random, this.offset);
      addScaled(this.means[k], 1, this.offset);
    }
  }

  /** KL = ½ Σₖ [p(β₀/βₖ − 1 − log(β₀/βₖ)) + β₀(mₖ − m₀)ᵀΛₖ(mₖ − m₀)]. */
  expect(): number {
    const { offset, prior } = this;
    const size = offset.length;
    let divergence = 0;
    for (let k = 0; k < this.count; k++) {
      const ratio = prior.weight / (prior.weight + this.sizes[k]);
      this.spreads[k] = (size * ratio) / prior.weight;
      offset.set(this.means[k]);
      addScaled(offset, -1, prior.center);
      divergence +=
        size * (ratio - 1 - Math.log(ratio)) + prior.weight * quadraticForm(this.precisions[k], offset, size);
    }
    return -divergence / 2;
  }

  mode(): number {
    return 0;
  }
}
