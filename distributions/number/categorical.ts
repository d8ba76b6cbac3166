import { sum } from "../../core/arrays.ts";
import type { Numbers, ScalarLaw } from "./law.ts";

const average = (p: Numbers, f: (k: number) => number): number =>
  sum(p.map((weight, k) => weight * f(k + 1))) / sum(p);

/** On 1, …, K, in proportion to K weights. */
export const categorical: ScalarLaw = {
  domains: { probabilities: "nonnegative" },
  discrete: true,
  conjugacy: { counts: "category", ownGap: (values, at, _, parameters) => parameters.of(values[at] - 1) },
  support: (p) => [1, p.length],
  constant: (p) => -Math.log(sum(p)),
  kernel: (x, p) => (x >= 1 && x <= p.length && Number.isInteger(x) ? Math.log(p[x - 1]) : -Infinity),
  gradient(x, p, out) {
    out.fill(-1 / sum(p), 1, 1 + p.length);
    out[x] += 1 / p[x - 1];
  },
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
