import { expect, test } from "vitest";
import { ebfmiOf, withTransitions } from "../../diagnostics/hamiltonian.ts";
import { verdictOf } from "../../diagnostics/verdict.ts";

const healthy = { count: 1000, divergences: 0, atMaxDepth: 0, ebfmi: 0.9 };
const judged = (second, verdict = verdictOf([])) =>
  withTransitions(verdict, [healthy, { ...healthy, ...second }]);

test("E-BFMI is the sum of squared steps over the sum of squared deviations, wherever the energy lies", () => {
  for (const shift of [0, 1e9])
    expect(ebfmiOf(Float64Array.of(1, 2, 4, 5).map((energy) => energy + shift))).toBe(6 / 10);
});

test("divergences and a low E-BFMI fail the verdict", () => {
  expect(judged({})).toEqual({ ok: true, problems: [] });
  expect(judged({ ebfmi: Number.NaN }).ok).toBe(true);
  expect(judged({ divergences: 3 }).problems).toEqual([expect.stringMatching(/3 divergent .* among 2,000/)]);
  expect(judged({ ebfmi: 0.299 }).problems).toEqual([expect.stringMatching(/E-BFMI is 0.29 in chain 2,/)]);
});

test("trees that are cut short are a note, unless something else is wrong", () => {
  const depth = expect.stringMatching(/tree depth in 40 of 2,000/);
  expect(judged({ atMaxDepth: 40 })).toEqual({ ok: true, problems: [], notes: [depth] });
  expect(judged({ atMaxDepth: 40 }, verdictOf(["Slow."]))).toEqual({ ok: false, problems: ["Slow.", depth] });
});
