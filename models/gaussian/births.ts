import { setScaled } from "../../core/dense.ts";
import { fromAxes } from "../../core/eigen.ts";
import type { Random } from "../../core/random.ts";
import { orthonormalizeRows } from "../../core/stiefel.ts";
import { FreeShape } from "../../priors/covariance/shape.ts";
import type { StructuredPrecisions } from "../../priors/covariance/structured.ts";
import {
  type MeanPrior,
  type NormalComponent,
  NormalProposal,
  type NormalSums,
} from "../shared/normal/proposal.ts";
import type { ConjugatePrior } from "../shared/normal/urns.ts";

/** Uniformly distributed orthonormal rows: Gram–Schmidt on normal ones. */
function drawAxes(axes: Float64Array, size: number, random: Random): void {
  for (let entry = 0; entry < axes.length; entry++) axes[entry] = random.normal();
  orthonormalizeRows(axes, size);
}

/**
 * New components under the conjugate prior, for any structure. Where a component's precision is all its own
 * (VII, VVI, VVV), a split proposes it from the data. Elsewhere its own parts come from their prior.
 */
export class StructuredBirths {
  private readonly proposal: NormalProposal;
  private readonly shape: FreeShape;
  private readonly noScatter: Float64Array;

  constructor(
    private readonly components: readonly NormalComponent[],
    private readonly covariance: StructuredPrecisions,
    private readonly meanPrior: MeanPrior,
  ) {
    const { size, anatomy, prior } = covariance;
    this.proposal = new NormalProposal(meanPrior, prior.shape, anatomy.form);
    this.shape = new FreeShape(size, anatomy.form);
    this.noScatter = new Float64Array(size * size);
  }

  /** The prior of a component whose precision is all its own. Other structures have no closed form. */
  conjugate(): ConjugatePrior | undefined {
    const { anatomy, prior } = this.covariance;
    const { center, weight } = this.meanPrior;
    if (anatomy.sharedShape || anatomy.volume || anatomy.orientation) return undefined;
    return { center, weight: () => weight, precision: prior.shape, form: anatomy.form };
  }

  drawFromPrior(k: number, random: Random): void {
    this.drawPrecision(k, random);
    this.components[k].mean.fill(0);
    this.proposal.refitMean(this.components[k], this.proposal.nothing, random);
  }

  refit(k: number, units: NormalSums, random: Random, target?: number): number {
    const { components, covariance, proposal } = this;
    const { sharedShape, volume, orientation } = covariance.anatomy;
    const given = target === undefined ? undefined : components[target];
    if (!sharedShape && !volume && !orientation) {
      const ratio = proposal.refit(components[k], units, random, given);
      covariance.shapes[k].set(covariance.precisions[k]);
      return ratio;
    }
    if (target === undefined) this.drawPrecision(k, random);
    else covariance.copy(target, k);
    return proposal.refitMean(components[k], units, random, given);
  }

  /** Λ = τ D C Dᵀ, with the shared parts of the first component and the others from their priors. */
  private drawPrecision(k: number, random: Random): void {
    const { covariance, shape } = this;
    const { size, prior, shapes, axes, volumes, precisions } = covariance;
    const { sharedShape, volume, orientation } = covariance.anatomy;
    covariance.copy(0, k);
    if (sharedShape) {
      if (volume) volumes[k] = random.gamma(prior.volume.shape) / prior.volume.rate;
      if (orientation) drawAxes(axes[k], size, random);
    } else {
      shape.given(prior.shape, 0, this.noScatter).draw({ random });
      setScaled(shapes[k], volume ? Math.exp(-shape.logDeterminant / size) : 1, shape.value);
    }
    if (orientation) fromAxes(axes[k], shapes[k], size + 1, precisions[k], size);
    else precisions[k].set(shapes[k]);
    if (volume) setScaled(precisions[k], volumes[k], precisions[k]);
  }
}
