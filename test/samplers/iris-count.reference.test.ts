import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { iris } from "../support/data.ts";
import { fit } from "../support/run.ts";

const columns = ["Sepal.Length", "Sepal.Width", "Petal.Length", "Petal.Width"];
const model = { type: "gaussian", columns, clusters: { max: 10 } };

// P(2) is 0.84 by an independent collapsed sampler, and 0.78 ± 0.04 by 100,000 sweeps without allocated splits.
test.each(range(10).map((i) => i + 1))(
  "on iris the count passes with default draws, from seed %i",
  async (seed) => {
    const { verdict, clusterCount, countMixing } = await fit(
      { model, method: { checks: false }, seed },
      iris(),
    );
    expect(verdict.problems).toEqual([]);
    expect(Math.abs(clusterCount.filled[2] - 0.82)).toBeLessThan(0.1);
    expect(countMixing.rhat).toBeLessThan(1.01);
    expect(countMixing.essBulk).toBeGreaterThanOrEqual(400);
  },
);
