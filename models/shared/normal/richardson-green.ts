import { withoutMissing } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import { type Wishart, WishartPrecision } from "../../../priors/wishart.ts";
import type { State } from "../../../samplers/model.ts";
import { type MeanPrior, type NormalComponent, NormalProposal, type NormalSums } from "./proposal.ts";
import type { ConjugatePrior } from "./urns.ts";

/**
 * The hierarchical prior of Richardson and Green (1997) for components with a location and a precision. With
 * ξ and R the midpoints and the ranges of the columns, in one dimension
 *
 *   μₖ ~ N(ξ, R²),  Λₖ | β ~ Gamma(α, β),  β ~ Gamma(g, h),  α = 2, g = 0.2, h = 100 g/(αR²)
 *
 * In p dimensions Λₖ ~ Wishart(2α, rate 2β) and β ~ Wishart(2g, rate 2h), with (p − 1)/2 added to α and g.
 */
export class RichardsonGreen {
  readonly state: State;
  private readonly proposal: NormalProposal;
  private readonly size: number;
  private readonly meanPrior: Required<MeanPrior>;
  /** The prior of each Λₖ, whose rate is 2β; and the prior of that rate. */
  private readonly prior: Wishart;
  private readonly hyperprior: Wishart;
  private readonly kernel: WishartPrecision;
  private readonly total: Float64Array;

  /** The components' means are measured from `origin`. NaN in `columns` is missing. */
  constructor(
    private readonly components: readonly NormalComponent[],
    columns: readonly Float64Array[],
    origin: ArrayLike<number>,
  ) {
    const size = columns.length;
    this.size = size;
    this.prior = { df: size + 3, rate: new Float64Array(size * size) };
    this.hyperprior = { df: size - 0.6, rate: new Float64Array(size * size) };
    const center = new Float64Array(size);
    const precisions = new Float64Array(size);
    columns.forEach((column, j) => {
      const seen = withoutMissing(column).sort();
      const [least, most] = [seen[0], seen[seen.length - 1]];
      center[j] = (least + most) / 2 - origin[j];
      precisions[j] = 1 / (most - least) ** 2;
      this.hyperprior.rate[j * (size + 1)] = (100 * this.hyperprior.df * precisions[j]) / this.prior.df;
    });
    this.meanPrior = { center, weight: 0, precisions };
    this.proposal = new NormalProposal(this.meanPrior, this.prior);
    this.kernel = new WishartPrecision(size);
    this.total = new Float64Array(size * size);
    this.state = { rate: this.prior.rate };
    this.reset();
  }

  /** Sets β to its prior mean. */
  reset(): void {
    const { df, rate } = this.hyperprior;
    for (let entry = 0; entry < rate.length; entry++)
      this.prior.rate[entry] = rate[entry] && df / rate[entry];
  }

  /** A conjugate prior near this one: its means have the same spread where Λ is typical of the present β. */
  conjugate(): ConjugatePrior {
    const { size, prior } = this;
    const { center, precisions } = this.meanPrior;
    const weight = (): number => {
      let logs = 0;
      for (let j = 0; j < size; j++) logs += Math.log(precisions[j] * prior.rate[j * (size + 1)]);
      return Math.exp(logs / size) / prior.df;
    };
    return { center, weight, precision: prior, form: "full" };
  }

  drawFromPrior(k: number, random: Random): void {
    this.components[k].mean.fill(0);
    this.refit(k, this.proposal.nothing, random);
  }

  /** The proposal of splits and merges: see `Births`. */
  refit(k: number, units: NormalSums, random: Random, target?: number): number {
    const { components } = this;
    return this.proposal.refit(
      components[k],
      units,
      random,
      target === undefined ? undefined : components[target],
    );
  }

  /** A Gibbs update of one component: Λ given μ, about which the sums were gathered, then μ given Λ. */
  drawComponent(k: number, units: NormalSums, random: Random): void {
    const component = this.components[k];
    const scatter = units.sums.subarray(this.size, this.size * (this.size + 1));
    this.kernel.given(this.prior, units.size, scatter).draw({ random });
    component.precision.set(this.kernel.value);
    this.proposal.refitMean(component, units, random);
  }

  /** 2β | Λ ~ Wishart(2g + 2αK, rate h + Σ Λₖ), given the first `count` components. */
  drawRate(count: number, random: Random): void {
    this.total.fill(0);
    for (let k = 0; k < count; k++) addScaled(this.total, 1, this.components[k].precision);
    this.kernel.given(this.hyperprior, count * this.prior.df, this.total).draw({ random });
    this.prior.rate.set(this.kernel.value);
  }
}
