// Normal distributions whose mean and variance are mixed: x | τ, γ ~ N(μ + γα, Σ/τ). A row enters only through
//
//   distance = rᵀΣ⁻¹r,  pull = αᵀΣ⁻¹r,  with r = x − μ,
//
// and α through skew = αᵀΣ⁻¹α, so a model may compute those three in whatever way suits its Σ.
import { BesselK } from "../../core/bessel.ts";
import type { Random } from "../../core/random.ts";
import { digamma, LOG_2PI, logGamma } from "../../core/special.ts";
import { StudentCdf } from "../../core/student-cdf.ts";
import { studentPeak } from "./elliptical.ts";

/** The distribution of τ and γ. This one has τ = 1 and γ = 0, which leaves x normal. */
export class Mixing {
  /** Given the row last evaluated: E τ, E log τ, E γ, E τγ and E τγ². */
  tau = 1;
  logTau = 0;
  gamma = 0;
  tauGamma = 0;
  tauGammaSquared = 0;
  protected df = Infinity;
  protected skew = 0;
  protected constant = 0;

  constructor(protected readonly size: number) {}

  /** The dimension of a t distribution that is left when τ alone is integrated out. Infinite if none is. */
  get tailDimension(): number {
    return Infinity;
  }

  set(df: number, skew: number): this {
    this.df = df;
    this.skew = skew;
    this.constant = this.prepare();
    return this;
  }

  /** Returns log f(x) + log |Σ|/2, and sets the expectations. */
  evaluate(distance: number, _pull: number): number {
    return this.constant - distance / 2;
  }

  draw(_random: Random): { tau: number; gamma: number } {
    return { tau: 1, gamma: 0 };
  }

  /** Returns the terms of the log density that are the same for all rows. */
  protected prepare(): number {
    return (-this.size * LOG_2PI) / 2;
  }
}

/** Student's t: τ ~ Gamma(ν/2, ν/2) and γ = 0. */
export class StudentMixing extends Mixing {
  /** E log τ where the distance is 0. */
  protected centralLogTau = 0;

  override get tailDimension(): number {
    return this.size;
  }

  override evaluate(distance: number, _pull: number): number {
    const { df, size } = this;
    const log = Math.log(1 + distance / df);
    this.tau = (df + size) / (df + distance);
    this.logTau = this.centralLogTau - log;
    return this.constant - ((df + size) / 2) * log;
  }

  override draw(random: Random): { tau: number; gamma: number } {
    return { tau: random.gamma(this.df / 2) / (this.df / 2), gamma: 0 };
  }

  protected override prepare(): number {
    this.centralLogTau = digamma((this.df + this.size) / 2) - Math.log(this.df / 2);
    return studentPeak(this.df, this.size);
  }
}

/**
 * The restricted skew-t: τ as for Student's t, and γ | τ half-normal with variance 1/τ. With σ² = 1/(1 + skew),
 * M = σ · pull, δ = distance − M² and m = ν + p,
 *
 *   f = 2σ t(δ; ν) T(M √(m/(ν + δ)); m)
 *
 * The expectations are Proposition 1 of Wang, Castro, Chang and Lin (2019), reduced to one value of T.
 */
export class SkewStudentMixing extends StudentMixing {
  private readonly cdf = new StudentCdf();
  private sigma = 1;

  override get tailDimension(): number {
    return this.size + 1;
  }

  override evaluate(distance: number, pull: number): number {
    const { df, sigma, cdf } = this;
    const degrees = df + this.size;
    const along = sigma * pull;
    const across = df + Math.max(distance - along * along, 0);
    const whole = across + along * along;
    const root = Math.sqrt(whole);
    const u = along / root;
    const logCdf = cdf.log(u, Math.log(across / whole));
    const log = Math.log(across / df);
    const center = sigma * along;
    this.tau = (degrees + cdf.hazard * u) / across;
    this.logTau = this.centralLogTau - log + cdf.slope;
    this.gamma = center + (sigma * cdf.hazard * root) / (degrees - 1);
    this.tauGamma = center * this.tau + (sigma * cdf.hazard) / root;
    this.tauGammaSquared = sigma * sigma + center * this.tauGamma;
    return this.constant - (degrees / 2) * log + logCdf;
  }

  override draw(random: Random): { tau: number; gamma: number } {
    const { tau } = super.draw(random);
    return { tau, gamma: Math.abs(random.normal()) / Math.sqrt(tau) };
  }

  protected override prepare(): number {
    this.sigma = 1 / Math.sqrt(1 + this.skew);
    this.cdf.set(this.df + this.size);
    return super.prepare() + Math.log(2 * this.sigma);
  }
}

/** The step of the central difference in the order of K, which gives E log τ. */
const ORDER_STEP = 1e-4;
/** At this skew the density is Student's to within rounding. */
const LEAST_SKEW = 1e-40;

/**
 * The generalized hyperbolic skew-t: τ as for Student's t, and γ = 1/τ. Given a row, γ is generalized inverse
 * Gaussian. With a = (ν + p)/2 and χ = ν + distance,
 *
 *   f ∝ exp(pull) (skew/χ)^(a/2) Kₐ(√(skew · χ))
 */
export class HyperbolicMixing extends StudentMixing {
  private bessels: readonly BesselK[] = [];

  override get tailDimension(): number {
    return Infinity;
  }

  override evaluate(distance: number, pull: number): number {
    const [lower, bessel, upper] = this.bessels;
    const chi = this.df + distance;
    const ratio = Math.sqrt(this.skew / chi);
    const logRatio = Math.log(ratio);
    const x = ratio * chi;
    const log = bessel.log(x);
    this.tau = ratio * bessel.above;
    this.logTau = logRatio + (upper.log(x) - lower.log(x)) / (2 * ORDER_STEP);
    this.gamma = bessel.below / ratio;
    this.tauGamma = 1;
    this.tauGammaSquared = this.gamma;
    return this.constant + pull + bessel.order * logRatio + log;
  }

  override draw(random: Random): { tau: number; gamma: number } {
    const { tau } = super.draw(random);
    return { tau, gamma: 1 / tau };
  }

  protected override prepare(): number {
    const half = this.df / 2;
    this.skew = Math.max(this.skew, LEAST_SKEW);
    this.bessels = [-1, 0, 1].map((side) => new BesselK(half + this.size / 2 + side * ORDER_STEP));
    return Math.LN2 + half * Math.log(half) - logGamma(half) - (this.size * LOG_2PI) / 2;
  }
}

/** The shifted asymmetric Laplace: γ = 1/τ is exponential with mean 1. It sets no expectations. */
export class LaplaceMixing extends Mixing {
  private readonly bessel = new BesselK(1 - this.size / 2);

  override evaluate(distance: number, pull: number): number {
    const { bessel, constant } = this;
    const psi = 2 + this.skew;
    if (distance === 0) return this.size > 1 ? Infinity : -Math.log(psi) / 2;
    return (
      Math.LN2 +
      constant +
      pull +
      (bessel.order / 2) * Math.log(distance / psi) +
      bessel.log(Math.sqrt(psi * distance))
    );
  }

  override draw(random: Random): { tau: number; gamma: number } {
    const gamma = random.exponential();
    return { tau: 1 / gamma, gamma };
  }
}
