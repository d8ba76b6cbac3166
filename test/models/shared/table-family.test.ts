import { describe, expect, test } from "vitest";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { familyOf } from "../../../models/registry.ts";
import { predict } from "../../../src/index.ts";
import { fittedOf } from "../../../src/result/result.ts";
import { toTable } from "../../../tables/input.ts";
import { faithful } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { drawRows, FLEXIBLE, FROM_TRUTH } from "./flexible-families.ts";
import { largestFall } from "./likelihood-trace.ts";

describe.each(Object.keys(FLEXIBLE))("%s", (name) => {
  const { model, parameters } = FLEXIBLE[name];
  const brief = { ...FROM_TRUTH, maxIterations: 60 };

  test("the likelihood never falls", async () => {
    // The Laplace E-step floors |u| at a millionth of a scale.
    expect(largestFall(model, await drawRows(name))).toBeLessThan(name.endsWith("laplace") ? 1e-5 : 1e-9);
  });

  test("a fit beats the generating values, and its estimates give back its likelihood and memberships", async () => {
    const rows = await drawRows(name);
    const logLikAt = async (given) =>
      (await fit({ model, method: { start: { parameters: given }, maxIterations: 0 } }, rows)).criteria
        .logLik;
    const result = await fit({ model, method: brief }, rows);
    const { logLik, df } = result.criteria;
    const gain = 2 * (logLik - (await logLikAt(parameters)));
    expect(gain).toBeGreaterThan(0);
    expect(gain).toBeLessThan(df + 5 * Math.sqrt(2 * df));
    assertClose(await logLikAt(result.estimates), logLik, { absolute: 1e-7 });
    assertClose((await predict(result, rows)).probabilities, result.probabilities, { absolute: 1e-9 });
    expect(
      adjustedRandIndex(
        result.cluster,
        rows.map((row) => row.true_cluster),
      ),
    ).toBeGreaterThan(0.93);
  });

  test("a weight of 2 is a repeated row", async () => {
    const rows = await drawRows(name, 120);
    const method = { start: { parameters }, maxIterations: 5 };
    const weighted = rows.map((row, i) => ({ ...row, times: i < 40 ? 2 : 1 }));
    const first = await fit({ model: { ...model, caseWeights: "times" }, method }, weighted);
    const second = await fit({ model, method }, [...rows, ...rows.slice(0, 40)]);
    assertClose(first.criteria.bic, second.criteria.bic, { absolute: 1e-6 });
  });

  test("known labels stay, even wrong ones", async () => {
    const rows = (await drawRows(name, 120)).map((row, i) => ({
      ...row,
      known: i < 30 ? (i === 0 ? 3 - row.true_cluster : row.true_cluster) : null,
    }));
    const result = await fit({ model: { ...model, labels: "known" }, method: brief }, rows);
    expect(result.cluster.slice(0, 30)).toEqual(rows.slice(0, 30).map(({ known }) => known));
  });

  test.each([
    [
      "an outlier at 1e6",
      (rows) => [...rows, { ...rows[0], a: 1e6, b: -1e6 }],
      /Gross outliers lie in 1 row \("101"\)/,
    ],
    ["tied rows", (rows) => [...rows, ...rows.slice(0, 60).map(() => rows[0])], /Row 1 occurs 61 times/],
  ])("a finite fit and a warning follow %s", async (_, spoil, warning) => {
    const result = await fit(
      { model, method: { starts: 3, maxIterations: 150 } },
      spoil(await drawRows(name, 100)),
    );
    expect(Number.isFinite(result.criteria.bic)).toBe(true);
    expect(result.warnings.join()).toMatch(warning);
  });

  test("missing cells are integrated out, or their rows are named", async () => {
    const rows = (await drawRows(name, 120)).map((row, i) =>
      i === 4 || i === 8 ? { ...row, b: null } : row,
    );
    const fitting = fit({ model, method: brief }, rows);
    if (!model.responses) return expectInputError(fitting, "cannot take missing cells", '"5", "9"');
    const result = await fitting;
    assertClose((await predict(result, rows)).probabilities, result.probabilities, { absolute: 1e-9 });
  });
});

test.each([2, 3])("with %i columns, each cluster's contours lie around its own rows", async (size) => {
  const rows = await drawRows("student-t");
  const result = await fit(
    {
      model: { ...FLEXIBLE["student-t"].model, columns: ["a", "b", "c"].slice(0, size) },
      method: FROM_TRUTH,
    },
    rows,
  );
  const request = { ...result, result, table: toTable(rows), replicates: () => [] };
  const [{ panels }] = familyOf("student-t").views(fittedOf(result), result.estimates, request);
  const { densities } = panels.find(({ xLabel, yLabel }) => xLabel === "a" && yLabel === "b");
  for (const [k, { x, y, values }] of densities.entries()) {
    const top = Math.max(...values.flat());
    const j = values.findIndex((row) => row.includes(top));
    const along = ([low, high], step) => low + (step * (high - low)) / (values.length - 1);
    assertClose([along(x, values[j].indexOf(top)), along(y, j)], result.estimates.locations[k].slice(0, 2), {
      absolute: 0.5,
    });
  }
});

test("ties from rounding get no floor, so no cluster wins by closing in on one value", async () => {
  const result = await fit(
    {
      model: { type: "student-t", columns: ["waiting"], clusters: 5, structure: "VVV" },
      method: { starts: 12 },
    },
    faithful(),
  );
  expect(result.warnings.join()).toMatch("occurs 15 times");
  expect(Math.min(...result.estimates.scales.flat(2))).toBeGreaterThan(0.01);
});
