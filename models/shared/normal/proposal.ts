import { addScaled, setScaled } from "../../../core/dense.ts";
import { requireDefinite } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { FreeShape } from "../../../priors/covariance/shape.ts";
import type { Anatomy } from "../../../priors/covariance/structures.ts";
import { wishartLogKernel } from "../../../priors/covariance/wishart-density.ts";
import { gammaLogDensity } from "../../../priors/gamma.ts";
import type { Wishart } from "../../../priors/wishart.ts";
import { meanAndScatter } from "./densities.ts";

/** μ | Λ ~ N(center, (weight · Λ + diag(precisions))⁻¹): conjugate with the first term, independent with the second. */
export interface MeanPrior {
  readonly center: Float64Array;
  readonly weight: number;
  readonly precisions?: Float64Array;
}

export interface NormalComponent {
  readonly mean: Float64Array;
  readonly precision: Float64Array;
}

/** What `GaussianDensities` gathers about a component's mean: Σ w d, then Σ w d dᵀ. */
export interface NormalSums {
  /** The number of units. */
  readonly size: number;
  /** Σ w, where the weights hold more than membership, as in a t distribution. Default: `size`. */
  readonly mass?: number;
  readonly sums: Float64Array;
}

/**
 * Draws one normal component's precision with the mean integrated out, then its mean given the precision, and
 * returns log prior − log proposal. Under the conjugate prior this is the posterior; under any other, near it.
 */
export class NormalProposal {
  /** No units: given these, a draw is one from the prior. */
  readonly nothing: NormalSums;
  private readonly size: number;
  private readonly shape: FreeShape;
  private readonly normals: readonly CanonicalNormal[];
  private readonly location: { readonly center: Float64Array; readonly weight: number };
  private readonly scatter: Float64Array;
  private readonly scratch: Float64Array;
  private readonly vector: Float64Array;

  constructor(
    private readonly meanPrior: MeanPrior,
    private readonly precisionPrior: Wishart,
    private readonly form: Anatomy["form"] = "full",
  ) {
    const size = meanPrior.center.length;
    this.size = size;
    this.nothing = { size: 0, sums: new Float64Array(size + size * size) };
    this.shape = new FreeShape(size, form);
    this.normals = [new CanonicalNormal(size), new CanonicalNormal(size)];
    this.location = { center: meanPrior.center, weight: Math.max(meanPrior.weight, 1e-9) };
    this.scatter = new Float64Array(size * size);
    this.scratch = new Float64Array(size * size);
    this.vector = new Float64Array(size);
  }

  /** With `target`, the component is set to it, not drawn. */
  refit(component: NormalComponent, units: NormalSums, random: Random, target?: NormalComponent): number {
    const { scatter, shape } = this;
    meanAndScatter(units.sums, units.mass ?? units.size, component.mean, this.location, this.vector, scatter);
    if (!target) shape.given(this.precisionPrior, units.size, scatter).draw({ random });
    component.precision.set(target ? target.precision : shape.value);
    const ratio = this.logPrecisionRatio(component.precision, units.size);
    return ratio + this.refitMean(component, units, random, target);
  }

  /** The mean alone, from its exact conditional given the component's precision. */
  refitMean(
    { mean, precision }: NormalComponent,
    units: NormalSums,
    random: Random,
    target?: NormalComponent,
  ): number {
    const { size, vector } = this;
    const { center, weight, precisions } = this.meanPrior;
    const [prior, posterior] = this.normals;
    const mass = units.mass ?? units.size;
    // Both normals are of μ − center.
    for (let j = 0; j < size; j++) vector[j] = units.sums[j] + mass * (mean[j] - center[j]);
    setScaled(prior.precision, weight, precision);
    for (let j = 0; j < size; j++) {
      prior.precision[j * size + j] += precisions ? precisions[j] : 0;
      posterior.linear[j] = 0;
      for (let i = 0; i < size; i++) posterior.linear[j] += precision[j * size + i] * vector[i];
    }
    posterior.precision.set(prior.precision);
    addScaled(posterior.precision, mass, precision);
    requireDefinite(prior.factorize() && posterior.factorize());
    if (target) for (let j = 0; j < size; j++) vector[j] = target.mean[j] - center[j];
    else posterior.draw(random, vector);
    for (let j = 0; j < size; j++) mean[j] = center[j] + vector[j];
    return prior.logDensity(vector) - posterior.logDensity(vector);
  }

  private logPrecisionRatio(precision: Float64Array, count: number): number {
    const { size, scatter, scratch, precisionPrior: prior } = this;
    if (this.form === "full") {
      addScaled(scatter, 1, prior.rate);
      const posterior = { df: prior.df + count, rate: scatter };
      return (
        wishartLogKernel(precision, prior, scratch, size) -
        wishartLogKernel(precision, posterior, scratch, size)
      );
    }
    const pooled = this.form === "spherical" ? size : 1;
    let ratio = 0;
    for (let first = 0; first < size; first += pooled) {
      const entry = first * (size + 1);
      let squares = prior.rate[entry];
      for (let j = first; j < first + pooled; j++) squares += scatter[j * (size + 1)];
      ratio +=
        gammaLogDensity(precision[entry], { shape: prior.df / 2, rate: prior.rate[entry] / 2 }) -
        gammaLogDensity(precision[entry], { shape: (prior.df + count * pooled) / 2, rate: squares / 2 });
    }
    return ratio;
  }
}
