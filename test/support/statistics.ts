import { expect } from "vitest";
import { mean, variance } from "../../core/arrays.ts";

/** Expects numbers, or nested lists of them, to agree within `absolute` plus `relative` of the expected. */
export function assertClose(actual, expected, { absolute = 0, relative = 0 }, label = "value") {
  if (typeof expected !== "number") {
    expect(actual.length, `length of ${label}`).toBe(expected.length);
    for (let i = 0; i < expected.length; i++)
      assertClose(actual[i], expected[i], { absolute, relative }, `${label}[${i}]`);
  } else if (!(Math.abs(actual - expected) <= absolute + relative * Math.abs(expected))) {
    expect.fail(`${label} is ${actual}, not ${expected}`);
  }
}

/** How many standard errors the mean of independent values lies from `expected`. */
export function zScore(values: ArrayLike<number>, expected = 0) {
  const gap = mean(values) - expected;
  return gap === 0 ? 0 : gap / Math.sqrt(variance(values) / values.length);
}

/**
 * A joint-distribution test (Geweke 2004) with independent replicates. `replicate` draws unknowns from the
 * prior and data given them, then runs the sampler, and returns named functions of both, before and after.
 * A sampler that leaves the posterior invariant changes no mean. Returns the largest |z| and its name.
 */
export function largestDrift(replicates: number, replicate: (index: number) => Record<string, number>[]) {
  const changes = new Map<string, Float64Array>();
  for (let index = 0; index < replicates; index++) {
    const [before, after] = replicate(index);
    for (const name of Object.keys(before)) {
      if (!changes.has(name)) changes.set(name, new Float64Array(replicates));
      changes.get(name)[index] = after[name] - before[name];
    }
  }
  const scores = [...changes].map(([name, values]) => ({ name, z: Math.abs(zScore(values)) }));
  expect(scores.filter(({ z }) => Number.isNaN(z))).toEqual([]);
  return scores.reduce((worst, score) => (score.z > worst.z ? score : worst));
}
