import { afterEach, expect, test, vi } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { testUniformity } from "../../../diagnostics/uniformity.ts";
import { ScaledNormalMeans } from "../../../priors/normal-means.ts";
import { experiment } from "../../../src/index.ts";
import { readJson } from "../../support/data.ts";

afterEach(() => vi.restoreAllMocks());

function calibrate(replicates: number) {
  const fits = { gibbs: { method: { chains: 1, warmup: 50, draws: 99, thin: 4 } } };
  return experiment({ ...readJson("examples/calibration/gaussian.json"), fits, replicates }, { threads: 1 });
}

function rankCounts(draw: () => number, length = 100) {
  const counts = new Float64Array(100);
  for (let i = 0; i < length; i++) counts[Math.floor(100 * draw())]++;
  return counts;
}

test("uniform ranks give uniform p-values", () => {
  const random = new Random(1);
  const pValues = range(2000).map(() => testUniformity(rankCounts(() => random.uniform())).pValue);
  for (const level of [0.01, 0.1, 0.5]) {
    const share = pValues.filter((p) => p < level).length / 2000;
    expect(Math.abs(share - level)).toBeLessThan(4 * Math.sqrt((level * (1 - level)) / 2000));
  }
});

test.each([
  [3, 1, "too low"],
  [1, 3, "too high"],
  [0.4, 0.4, "too narrow"],
  [3, 3, "too wide"],
])("ranks that are Beta(%d, %d) mean a posterior that is %s", (a, b, departure) => {
  const random = new Random(1);
  const found = testUniformity(rankCounts(() => random.beta(a, b) * (1 - 1e-12), 200));
  expect(found.departure).toBe(departure);
  expect(found.pValue).toBeLessThan(1e-6);
});

test("the Gaussian sampler passes", async () => {
  const { verdict, ranks } = await calibrate(60);
  expect(verdict).toEqual({ ok: true, problems: [] });
  expect(ranks).toHaveLength(13);
});

test("a sampler that leaves the means at their conditional mode fails", async () => {
  vi.spyOn(ScaledNormalMeans.prototype, "draw").mockImplementation(() => {});
  const { verdict } = await calibrate(60);
  expect(verdict.problems[0]).toMatch(/not uniform.*means.*too narrow/);
});

test("a few replicates give no pass", async () => {
  expect((await calibrate(5)).verdict.problems[0]).toMatch("too few ranks");
});
