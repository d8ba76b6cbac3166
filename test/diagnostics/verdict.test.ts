import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { diagnoseDraws } from "../../diagnostics/diagnosis.ts";
import { pickDraws } from "../../diagnostics/draws.ts";
import { countMixing } from "../../diagnostics/symptoms.ts";
import { judge } from "../../diagnostics/verdict.ts";
import { drawsFrom } from "../support/draws.ts";

const good = (_, noise) => noise(0.3);
const verdictOn = (series, options = {}) =>
  diagnoseDraws({ draws: drawsFrom({ good, ...series }, options) }).verdict;
const CAUSES = /stuck|separate modes|slow|too few/g;
const causes = ({ problems }) => problems.map((problem) => problem.match(CAUSES).join());

test("well-mixed chains pass, with nothing to add", () => {
  expect(verdictOn({})).toEqual({ ok: true, problems: [] });
});

test("a constant is explained and does not fail, unless nothing varies", () => {
  const fixed = (_, noise) => noise().map(() => 0.1);
  expect(verdictOn({ fixed })).toEqual({
    ok: true,
    problems: [],
    notes: [expect.stringMatching(/constant: "fixed"/)],
  });
  expect(verdictOn({ good: fixed }).problems).toEqual([
    expect.stringContaining("Every quantity is constant"),
  ]);
});

test.each([
  ["stuck", (c, noise) => noise().map((x) => (c === 2 ? 0.5 : x))],
  ["stuck", (c, noise) => noise().map((x, i) => (c === 2 && i > 300 ? 0.5 : x))],
  ["separate modes", (c, noise) => noise(0.5).map((x) => x + 4 * (c % 2))],
  ["separate modes", (c, noise) => noise().map((x, i, all) => x / all[(i + 500) % 1000] + 20 * (c % 2))],
  ["slow", (_, noise) => noise(0.99)],
  ["slow", (_, noise) => noise(0.9999)],
  ["slow", (_, noise) => noise().map((x, i) => x + i / 200)],
])("two failing quantities give the one cause %s (%#), for any seed", (cause, series) => {
  for (const seed of range(8)) {
    const verdict = verdictOn({ a: series, b: series }, { seed });
    expect(causes(verdict)).toEqual([cause]);
    expect(verdict.problems[0]).toMatch(/"a".*Try /);
    expect(verdict.problems[0]).not.toContain('"good"');
  }
});

test("a stuck chain is named", () => {
  const { problems } = verdictOn({ a: (c, noise) => noise().map((x) => (c === 2 ? 0 : x)) });
  expect(problems[0]).toContain('"a" in chain 3.');
});

test("a chain that misses a rare event is not stuck", () => {
  const rare = (c) => range(1000).map((i) => Number(c > 0 && i >= 200 * c && i < 200 * c + 80));
  expect(causes(verdictOn({ rare }))).toEqual(["slow"]);
});

test("a short run is called short, not slow", () => {
  expect(causes(verdictOn({}, { length: 20 }))).toEqual(["too few"]);
});

test("chains that cluster the units differently are in separate modes, and that is all that is said", () => {
  const draws = drawsFrom({
    a: (c, noise) => noise(0.99).map((x) => x + 3 * c),
    b: (_, noise) => noise(0.95),
  });
  const { problems } = judge(diagnoseDraws({ draws }).summary, 0.3, (names) => pickDraws(draws, names));
  expect(problems).toEqual([expect.stringContaining("cluster 30% of the units differently")]);
});

test("the mixing of the count leaves out the seams between chains", () => {
  const counts = Float64Array.of(2, 2, 3, 3, 3, 3, 2, 2, 4, 4, 4, 4, 4, 4, 4, 2);
  expect(countMixing(counts, 2).changes).toBe(3 / 14);
  expect(countMixing(counts.fill(2), 2)).toEqual({ changes: 0, rhat: null, essBulk: null });
});
