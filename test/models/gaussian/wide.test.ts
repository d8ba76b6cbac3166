import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const labels = range(60).map((i) => 1 + (i % 2));

function table(size: number, gap: number, missing = 0) {
  const random = new Random("wide");
  const cell = (k, j) =>
    random.uniform() < missing ? null : j + gap * k + (1 + (j % 3) / k) * random.normal();
  return Object.fromEntries(range(size).map((j) => [`v${j}`, labels.map((k) => cell(k, j))]));
}

test.each([
  ...["EII", "VII", "EEI", "VEI", "EVI", "VVI"].map((structure) => ({ structure })),
  { structure: "VVI", eigenvalues: { min: 1.5, max: 4 } },
])("lists of variances reach the peak that matrices do, under %j", async (options) => {
  const data = table(40, 0.5, 0.05);
  const model = { type: "gaussian", columns: Object.keys(data), clusters: 2, ...options };
  const method = { type: "em", start: { labels }, tolerance: 1e-10 };
  const wide = await fit({ model, method }, data);
  // Rows of weight 0 change nothing but the shape of the table.
  const padded = Object.entries(data).map(([name, column]) => [name, [...column, ...column, ...column]]);
  const tall = await fit(
    {
      model: { ...model, caseWeights: "w" },
      method: { ...method, start: { labels: [...labels, ...labels, ...labels] } },
    },
    { ...Object.fromEntries(padded), w: range(180).map((i) => Number(i < 60)) },
  );
  assertClose(wide.criteria.logLik, tall.criteria.logLik, { absolute: 1e-6 });
  expect(wide.criteria.df).toBe(tall.criteria.df);
  assertClose(wide.estimates.means, tall.estimates.means, { absolute: 1e-4 });
  assertClose(wide.estimates.covariances, tall.estimates.covariances, { absolute: 1e-4 });
});

test.each([
  ["gaussian", 300],
  ["student-t", 40],
])("%s without correlations needs no more rows than columns", async (type, size) => {
  const data = table(size, 2);
  const model = { type, columns: Object.keys(data), clusters: 2, structure: "VVI" };
  const { cluster } = await fit({ model, method: { type: "em", starts: 3 } }, data);
  expect(adjustedRandIndex(cluster, labels)).toBe(1);
});
