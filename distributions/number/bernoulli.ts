import type { ScalarLaw } from "./law.ts";

export const bernoulli: ScalarLaw = {
  domains: { probability: "probability" },
  discrete: true,
  link: { inverse: "logistic", canonical: true, outcome: "binary" },
  conjugacy: {
    counts: "successes",
    ownGap: (values, at, _, parameters) =>
      values[at] * parameters.of(0) + (1 - values[at]) * parameters.ofComplement(0),
  },
  support: () => [0, 1],
  constant: () => 0,
  kernel: (x, p) => (x === 1 ? Math.log(p[0]) : x === 0 ? Math.log1p(-p[0]) : -Infinity),
  gradient(x, p, out) {
    out[1] = x === 1 ? 1 / p[0] : -1 / (1 - p[0]);
  },
  logTail: (_, p, upper) => Math.log(upper ? p[0] : 1 - p[0]),
  draw: (random, p) => Number(random.uniform() < p[0]),
  mean: (p) => p[0],
  variance: (p) => p[0] * (1 - p[0]),
};
