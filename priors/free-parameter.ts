import type { Random } from "../core/random.ts";
import { logistic, softplus } from "../core/special.ts";
import type { Numbers } from "../distributions/number/law.ts";
import { ScalarDensity } from "../distributions/number/truncated.ts";
import type { LawParameter } from "../distributions/outcome/parameter.ts";

/**
 * A further parameter x of an outcome law on the whole line, as u = log x or logit x, with its declared prior cut to
 * its range. For a prior p on z = x^power,
 *
 *   log p(u) = log p(z) + log |dz/du|
 */
export class FreeParameter {
  private readonly density: ScalarDensity;
  private readonly z = new Float64Array(1);
  private readonly isShare: boolean;
  private logNormalizer = 0;

  /** `numbers` are the parameters of the prior's law. */
  constructor(
    readonly declared: LawParameter,
    numbers: Numbers,
  ) {
    const { prior, range, domain } = declared;
    const ends = range.map((end) => end ** prior.power);
    this.density = new ScalarDensity(
      prior.law,
      Object.values(prior.law.domains),
      Math.min(...ends),
      Math.max(...ends),
    );
    this.isShare = domain === "probability";
    this.setPrior(numbers);
  }

  setPrior(numbers: Numbers): void {
    const { parameters } = this.density;
    if (numbers.every((value, j) => value === parameters[j])) return;
    for (let j = 0; j < numbers.length; j++) parameters[j] = numbers[j];
    this.logNormalizer = this.density.prepare() + Math.log(Math.abs(this.declared.prior.power));
  }

  free(value: number): number {
    return this.isShare ? Math.log(value / (1 - value)) : Math.log(value);
  }

  value(u: number): number {
    return this.isShare ? logistic(u) : Math.exp(u);
  }

  /** The nearest value in the range. */
  within(value: number): number {
    const { range } = this.declared;
    return Math.min(Math.max(value, range[0]), range[1]);
  }

  admits(u: number): boolean {
    const value = this.value(u);
    return this.within(value) === value;
  }

  /** With every constant. It goes on smoothly beyond the range, which `admits` guards. */
  logPrior(u: number): number {
    const { law, power } = this.declared.prior;
    const logJacobian = this.isShare ? u - 2 * softplus(u) : power * u;
    const z = this.isShare ? logistic(u) : Math.exp(power * u);
    return this.logNormalizer + law.kernel(z, this.density.parameters) + logJacobian;
  }

  /** A value from the prior. */
  draw(random: Random): number {
    this.density.draw(random, this.z, 0);
    return this.within(this.z[0] ** (1 / this.declared.prior.power));
  }
}
