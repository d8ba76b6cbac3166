import { digamma, logGamma } from "../core/special.ts";
import type { Conditional, Sweep } from "./conditional.ts";

export interface Gamma {
  readonly shape: number;
  readonly rate: number;
}

export function gammaLogDensity(x: number, { shape, rate }: Gamma): number {
  return shape * Math.log(rate) - logGamma(shape) + (shape - 1) * Math.log(x) - rate * x;
}

/**
 * The conditional of a precision τ with prior Gamma(a, b), b a rate:
 *
 *   τ | residuals ~ Gamma(a + n/2, b + S/2),  n = Σ wᵢ,  S = Σ wᵢ rᵢ²
 *
 * Gibbs passes 0/1 weights and draws. EM passes responsibilities and takes n/S. VB passes E[S].
 * One object serves any number of precisions in turn: read `value` after each.
 */
export class GammaPrecision implements Conditional {
  /** τ, or E τ under VB. */
  value = 1;
  /** log τ, or E log τ under VB. */
  log = 0;
  shape = 1;
  rate = 1;
  private prior: Gamma = { shape: 1, rate: 1 };
  private count = 0;
  private squares = 0;

  given(prior: Gamma, count: number, squares: number): this {
    this.prior = prior;
    this.count = count;
    this.squares = squares;
    this.shape = prior.shape + count / 2;
    this.rate = prior.rate + squares / 2;
    return this;
  }

  draw({ random }: Pick<Sweep, "random">): void {
    this.set(Math.max(random.gamma(this.shape) / this.rate, 1e-300));
  }

  expect(): number {
    const { shape, rate, prior } = this;
    const psi = digamma(shape);
    this.value = shape / rate;
    this.log = psi - Math.log(rate);
    const normalizers = logGamma(prior.shape) - logGamma(shape) + prior.shape * Math.log(rate / prior.rate);
    return -((shape - prior.shape) * psi + normalizers + (shape * (prior.rate - rate)) / rate);
  }

  mode(): number {
    this.set(this.count / this.squares);
    return 0;
  }

  private set(value: number): void {
    this.value = value;
    this.log = Math.log(value);
  }
}
