import type { Random } from "../../core/random.ts";
import type { Conjugacy } from "./conjugacy.ts";
import { slopesByDifferences } from "./differences.ts";
import { admits, type Density, type Domain, type Numbers, type ScalarLaw } from "./law.ts";

const REJECTIONS = 10;
const MOST_TERMS = 1e6;

/** A scalar law, restricted to [lower, upper] where either is finite. */
export class ScalarDensity implements Density {
  readonly size = 1;
  readonly parameters: number[];
  readonly truncated: boolean;
  /** The slopes of the log of the probability that truncation leaves, once they are needed. */
  private massSlopes?: Float64Array;
  private massSlopesKnown = false;

  constructor(
    readonly law: ScalarLaw,
    /** One for each number in `parameters`. */
    private readonly domains: readonly Domain[],
    private readonly lower = -Infinity,
    private readonly upper = Infinity,
  ) {
    this.parameters = domains.map(() => Number.NaN);
    this.truncated = lower > -Infinity || upper < Infinity;
  }

  get conjugacy(): Conjugacy | undefined {
    return this.law.conjugacy;
  }

  prepare(): number {
    const { parameters, domains } = this;
    this.massSlopesKnown = false;
    for (let i = 0; i < domains.length; i++) if (!admits(domains[i], parameters[i])) return -Infinity;
    const constant = this.law.constant(parameters) - (this.truncated ? this.logMass(this.upper) : 0);
    return constant < Infinity ? constant : -Infinity;
  }

  kernel(values: Float64Array, at: number): number {
    const x = values[at];
    return x >= this.lower && x <= this.upper ? this.law.kernel(x, this.parameters) : -Infinity;
  }

  gradient(values: Float64Array, at: number, out: Float64Array): void {
    out[0] = 0;
    this.law.gradient(values[at], this.parameters, out);
    if (this.truncated) this.takeMassSlopes(out);
  }

  support(): readonly [number, number] {
    const [lowest, highest] = this.law.support(this.parameters);
    const [lower, upper] = [Math.max(lowest, this.lower), Math.min(highest, this.upper)];
    return this.law.discrete ? [Math.ceil(lower), Math.floor(upper)] : [lower, upper];
  }

  draw(random: Random, out: Float64Array, at: number): void {
    for (let tries = 0; tries < REJECTIONS; tries++) {
      out[at] = this.law.draw(random, this.parameters);
      if (out[at] >= this.lower && out[at] <= this.upper) return;
    }
    out[at] = this.quantile(random.uniform());
  }

  /** The least x with P(X ≤ x) ≥ probability, by bisection. */
  quantile(probability: number): number {
    const target = Math.log(probability) + this.logMass(this.upper);
    const [lower, upper] = this.support();
    const anchor = Math.min(Math.max(0, lower), upper);
    let [low, high] = [anchor - 1, anchor];
    for (let step = 1; high < upper && step < 1e300 && this.logMass(high) < target; step *= 2)
      high = Math.min(high + step, upper);
    for (let step = 1; step < 1e300 && this.logMass(low) >= target; step *= 2) low -= step;
    for (let halvings = 0; halvings < 1100; halvings++) {
      const middle = this.law.discrete ? Math.floor((low + high) / 2) : (low + high) / 2;
      if (middle <= low || middle >= high) break;
      if (this.logMass(middle) >= target) high = middle;
      else low = middle;
    }
    return high;
  }

  moments(): ReturnType<Density["moments"]> {
    const { law, parameters } = this;
    const whole = [law.mean(parameters), law.variance(parameters)];
    if (!this.truncated) return { mean: [whole[0]], variance: [whole[1]] };
    const [lower, upper] = this.support();
    const finite = whole.map((moment) => Number.isFinite(moment) || upper - lower < Infinity);
    const nodes = law.discrete ? this.masses() : this.quadrature();
    const average = (f: (x: number) => number): number =>
      nodes.reduce((total, [x, weight]) => total + weight * f(x), 0);
    const mean = finite[0] ? average((x) => x) : lower + upper;
    return { mean: [mean], variance: [finite[1] ? average((x) => (x - mean) ** 2) : Infinity] };
  }

  private takeMassSlopes(out: Float64Array): void {
    const { parameters, domains } = this;
    this.massSlopes ??= new Float64Array(domains.length);
    if (!this.massSlopesKnown)
      slopesByDifferences(() => this.logMass(this.upper), parameters, domains, this.massSlopes, 0);
    this.massSlopesKnown = true;
    for (let i = 0; i < domains.length; i++) out[1 + i] -= this.massSlopes[i];
  }

  private masses(): [number, number][] {
    const [first, last] = [this.quantile(1e-14), this.quantile(1 - 1e-14)];
    const constant = this.prepare();
    return Array.from({ length: Math.min(last - first + 1, MOST_TERMS) }, (_, i) => [
      first + i,
      Math.exp(constant + this.law.kernel(first + i, this.parameters)),
    ]);
  }

  private quadrature(): [number, number][] {
    const corner = this.law.corner?.(this.parameters) ?? Number.NaN;
    if (!(corner > this.lower && corner < this.upper)) return this.rule(0, 1);
    const below = Math.exp(this.logMass(corner) - this.logMass(this.upper));
    return [...this.rule(0, below), ...this.rule(below, 1 - below)].filter(([, weight]) => weight > 0);
  }

  /** The tanh-sinh rule on the quantile function, over `width` of the probability after `from`. */
  private rule(from: number, width: number): [number, number][] {
    const step = 1 / 8;
    return Array.from({ length: 49 }, (_, i) => {
      const t = (i - 24) * step;
      const u = 1 / (1 + Math.exp(-Math.PI * Math.sinh(t)));
      return [this.quantile(from + width * u), width * step * Math.PI * Math.cosh(t) * u * (1 - u)];
    });
  }

  /** log P(lower ≤ X ≤ x) before truncation, taken from the tail that loses no digits. */
  private logMass(x: number): number {
    const { discrete } = this.law;
    const [from, to] = discrete ? [Math.ceil(this.lower) - 1, Math.floor(x)] : [this.lower, x];
    if (to <= from) return -Infinity;
    const above = this.logTail(from, true);
    const [larger, smaller] =
      above < -Math.LN2
        ? [above, this.logTail(to, true)]
        : [this.logTail(to, false), this.logTail(from, false)];
    return larger === -Infinity ? larger : larger + Math.log(-Math.expm1(smaller - larger));
  }

  private logTail(x: number, upper: boolean): number {
    return logTailOf(this.law, x, this.parameters, upper);
  }
}

/** A law's `logTail`, for any x. */
export function logTailOf(law: ScalarLaw, x: number, p: Numbers, upper: boolean): number {
  const [lowest, highest] = law.support(p);
  if (law.discrete ? x < lowest : x <= lowest) return upper ? 0 : -Infinity;
  if (x >= highest) return upper ? -Infinity : 0;
  return law.logTail(x, p, upper);
}
