import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { digamma, normalCdf } from "../../core/special.ts";
import { zScore } from "../support/statistics.ts";

const sample = (count, draw) => Float64Array.from({ length: count }, draw);

test("a stream depends on its name alone", () => {
  const used = new Random(1, "chain");
  used.normal();
  expect(used.split(2).uniform()).toBe(new Random(1, "chain", 2).uniform());
  const firsts = range(2000).map((index) =>
    new Random(index % 50, "chain", Math.floor(index / 50)).uniform(),
  );
  expect(new Set(firsts).size).toBe(2000);
  expect(Math.abs(zScore(firsts, 0.5))).toBeLessThan(4);
});

test("copying the state resumes every kind of draw", () => {
  const draws = (random) => [
    random.normal(),
    random.gamma(2.5),
    random.poisson(80),
    random.binomial(300, 0.4),
  ];
  const [first, second] = [new Random(1), new Random(2)];
  draws(first);
  second.state.set(first.state);
  expect(draws(second)).toEqual(draws(first));
});

test("normal draws have the normal distribution, tails included", () => {
  const random = new Random(1);
  const draws = sample(2e6, () => random.normal());
  for (const x of [-4, -3.7, -2, -0.3, 0, 1, 3, 3.8]) {
    const expected = normalCdf(x);
    const share = draws.reduce((count, draw) => count + Number(draw < x), 0) / draws.length;
    expect(Math.abs(share - expected), `below ${x}`).toBeLessThan(
      4 * Math.sqrt((expected * (1 - expected)) / draws.length),
    );
  }
});

test.each([0.001, 0.4, 7])("the log of a Gamma(%f) draw has mean ψ(shape)", (shape) => {
  const random = new Random(1);
  expect(
    Math.abs(
      zScore(
        sample(20_000, () => random.logGamma(shape)),
        digamma(shape),
      ),
    ),
  ).toBeLessThan(4);
});
