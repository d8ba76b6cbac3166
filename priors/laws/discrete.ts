import betainc from "@stdlib/math-base-special-betainc";
import gammainc from "@stdlib/math-base-special-gammainc";
import { sum } from "../../core/arrays.ts";
import { logGamma } from "../../core/special.ts";
import { type Numbers, type ScalarLaw, timesLog } from "./law.ts";

const COUNTS = [0, Infinity] as const;
const isCount = (x: number): boolean => x >= 0 && Number.isInteger(x);

const bernoulli: ScalarLaw = {
  domains: { probability: "probability" },
  discrete: true,
  support: () => [0, 1],
  constant: () => 0,
  kernel: (x, p) => (x === 1 ? Math.log(p[0]) : x === 0 ? Math.log1p(-p[0]) : -Infinity),
  logTail: (_, p, upper) => Math.log(upper ? p[0] : 1 - p[0]),
  draw: (random, p) => Number(random.uniform() < p[0]),
  mean: (p) => p[0],
  variance: (p) => p[0] * (1 - p[0]),
};

const binomial: ScalarLaw = {
  domains: { probability: "probability", trials: "count" },
  discrete: true,
  support: (p) => [0, p[1]],
  constant: (p) => logGamma(p[1] + 1),
  kernel: (x, p) =>
    isCount(x) && x <= p[1]
      ? timesLog(x, p[0]) + timesLog(p[1] - x, 1 - p[0]) - logGamma(x + 1) - logGamma(p[1] - x + 1)
      : -Infinity,
  logTail: (x, p, upper) => Math.log(betainc(p[0], x + 1, p[1] - x, true, !upper)),
  draw: (random, p) => random.binomial(p[1], p[0]),
  mean: (p) => p[0] * p[1],
  variance: (p) => p[0] * (1 - p[0]) * p[1],
};

const poisson: ScalarLaw = {
  domains: { rate: "nonnegative" },
  discrete: true,
  support: () => COUNTS,
  constant: (p) => -p[0],
  kernel: (x, p) => (isCount(x) ? timesLog(x, p[0]) - logGamma(x + 1) : -Infinity),
  logTail: (x, p, upper) => Math.log(gammainc(p[0], x + 1, true, !upper)),
  draw: (random, p) => random.poisson(p[0]),
  mean: (p) => p[0],
  variance: (p) => p[0],
};

/** A Poisson count whose rate is gamma with the given mean and shape. */
const negativeBinomial: ScalarLaw = {
  domains: { mean: "nonnegative", shape: "positive" },
  discrete: true,
  support: () => COUNTS,
  constant: (p) => -p[1] * Math.log1p(p[0] / p[1]) - logGamma(p[1]),
  kernel: (x, p) =>
    isCount(x) ? logGamma(x + p[1]) - logGamma(x + 1) + timesLog(x, p[0] / (p[0] + p[1])) : -Infinity,
  logTail: (x, p, upper) => Math.log(betainc(p[1] / (p[0] + p[1]), p[1], x + 1, true, upper)),
  draw: (random, p) => random.poisson((random.gamma(p[1]) * p[0]) / p[1]),
  mean: (p) => p[0],
  variance: (p) => p[0] + p[0] ** 2 / p[1],
};

const average = (p: Numbers, f: (k: number) => number): number =>
  sum(p.map((weight, k) => weight * f(k + 1))) / sum(p);

/** On 1, …, K, in proportion to K weights. */
const categorical: ScalarLaw = {
  domains: { probabilities: "nonnegative" },
  discrete: true,
  support: (p) => [1, p.length],
  constant: (p) => -Math.log(sum(p)),
  kernel: (x, p) => (x >= 1 && x <= p.length && Number.isInteger(x) ? Math.log(p[x - 1]) : -Infinity),
  logTail: (x, p, upper) => Math.log(average(p, (k) => Number(k > x === upper))),
  draw(random, p) {
    const total = sum(p);
    return 1 + random.categorical(p.map((weight) => weight / total));
  },
  mean: (p) => average(p, (k) => k),
  variance(p) {
    const center = this.mean(p);
    return average(p, (k) => (k - center) ** 2);
  },
};

export const DISCRETE = { bernoulli, binomial, poisson, negativeBinomial, categorical };
