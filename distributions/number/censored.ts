import { sum } from "../../core/arrays.ts";
import { slopesByDifferences } from "./differences.ts";
import type { Numbers, ScalarLaw } from "./law.ts";
import { logTailOf, ScalarDensity } from "./truncated.ts";

/** Stands for a limit that is not there, since parameters are finite. */
export const NO_LIMIT = Number.MAX_VALUE;

/**
 * The law of min(max(X, lower), upper). A value at a limit has the probability of all that lies at or beyond it.
 * The parameters are those of X, then the two limits.
 */
export function censored(law: ScalarLaw): ScalarLaw {
  const domains = Object.values(law.domains);
  const count = domains.length;
  const gap = law.discrete ? 1 : 0;
  const limits = (p: Numbers): [number, number] => [
    p[count] > -NO_LIMIT ? p[count] : -Infinity,
    p[count + 1] < NO_LIMIT ? p[count + 1] : Infinity,
  ];
  const logBelow = (p: Numbers): number => logTailOf(law, p[count], p, false);
  const logAbove = (p: Numbers): number => logTailOf(law, p[count + 1] - gap, p, true);

  /** The probability, mean and variance of each part: the two limits, and what lies between. */
  function parts(p: Numbers): number[][] {
    const [lower, upper] = limits(p);
    const ends = [
      [lower > -Infinity ? Math.exp(logBelow(p)) : 0, lower, 0],
      [upper < Infinity ? Math.exp(logAbove(p)) : 0, upper, 0],
    ].filter(([mass]) => mass > 0);
    const between = new ScalarDensity(law, domains, lower + gap, upper - gap);
    Object.assign(between.parameters, p.slice(0, count));
    if (between.prepare() === -Infinity) return ends;
    const { mean, variance } = between.moments();
    return [...ends, [1 - sum(ends.map(([mass]) => mass)), mean[0], variance[0]]];
  }

  return {
    domains: { ...law.domains, lowerLimit: "real", upperLimit: "real" },
    discrete: law.discrete,
    widest: law.widest,
    support(p) {
      const [lower, upper] = limits(p);
      const [lowest, highest] = law.support(p);
      return [Math.min(Math.max(lowest, lower), upper), Math.max(Math.min(highest, upper), lower)];
    },
    constant: (p) => (p[count] < p[count + 1] ? law.constant(p) : -Infinity),
    kernel(x, p) {
      if (x > p[count] && x < p[count + 1]) return law.kernel(x, p);
      if (x === p[count]) return logBelow(p) - law.constant(p);
      return x === p[count + 1] ? logAbove(p) - law.constant(p) : -Infinity;
    },
    gradient(x, p, out) {
      out[1 + count] = out[2 + count] = 0;
      if (x > p[count] && x < p[count + 1]) law.gradient(x, p, out);
      else slopesByDifferences(() => (x === p[count] ? logBelow(p) : logAbove(p)), p, domains, out, 1);
    },
    logTail: (x, p, upper) => logTailOf(law, x, p, upper),
    draw: (random, p) => Math.min(Math.max(law.draw(random, p), p[count]), p[count + 1]),
    mean: (p) => sum(parts(p).map(([mass, mean]) => mass * mean)),
    variance(p) {
      const center = this.mean(p);
      return sum(parts(p).map(([mass, mean, variance]) => mass * (variance + (mean - center) ** 2)));
    },
  };
}
