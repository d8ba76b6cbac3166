import gammaCdf from "@stdlib/math-base-special-gammainc";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";

test("a stream restored from its state goes on with the same draws, of every kind", () => {
  const draws = (random: Random) =>
    range(50).map(() => [
      random.gamma(0.4),
      random.gamma(7),
      random.poisson(3),
      random.poisson(80),
      random.binomial(9, 0.3),
      random.binomial(900, 0.3),
    ]);
  const [first, second] = [new Random(1), new Random(2)];
  draws(first);
  second.state.set(first.state);
  expect(draws(second)).toEqual(draws(first));
});

test.each([0.05, 0.7, 1, 2.5, 300])("gamma draws of shape %d pass the Kolmogorov–Smirnov test", (shape) => {
  const random = new Random(1);
  const size = 20_000;
  const levels = Float64Array.from(range(size), () => gammaCdf(random.gamma(shape), shape)).sort();
  const gap = levels.reduce((most, level, i) => Math.max(most, Math.abs(level - (i + 0.5) / size)), 0);
  expect(gap * Math.sqrt(size)).toBeLessThan(1.95);
});
