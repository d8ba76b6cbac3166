import { expect, test } from "vitest";
import { dot, identity } from "../../../core/dense.ts";
import { SymmetricEigen } from "../../../core/eigen.ts";
import { gramMatrix } from "../../../core/moments.ts";
import { Session } from "../../../src/fitting/session.ts";
import { resolveSpec } from "../../../src/spec/spec.ts";
import { toTable } from "../../../tables/input.ts";
import { describeWithShared, reference } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { classed, transpose } from "../shared/tables.ts";

const bank = () => classed("debian/bank.csv", "Status", { standardize: true });

/** The log-likelihood at the reference's own parameters. */
async function logLikAt(model, rows, parts, own) {
  const parameters = {
    weights: parts.map(({ pi }) => pi),
    locations: parts.map(({ mu }) => mu),
    axes: parts.map(({ D }) => transpose(D)),
    axisScales: parts.map(({ a }) => a),
    ...own,
  };
  return (await fit({ model, method: { start: { parameters }, maxIterations: 0 } }, rows)).criteria.logLik;
}

describeWithShared("multiple scaled t mixtures", () => {
  const type = "multiple-scaled-t";

  test("elongated clusters get one heavy axis each, from default starts", async () => {
    const { rows, columns, agreement } = classed("simulated/mst-elongated.csv", "class");
    const model = { type, columns, clusters: 3 };
    const result = await fit({ model }, rows);
    expect(result.criteria.logLik).toBeGreaterThan(-21951.1);
    expect(result.criteria.df).toBe(23);
    expect(agreement(result)).toBeCloseTo(0.786, 2);
    for (const degrees of result.estimates.degreesOfFreedom) {
      expect(Math.min(...degrees)).toBeGreaterThan(0.9);
      expect(Math.min(...degrees)).toBeLessThan(1.2);
      expect(Math.max(...degrees)).toBeGreaterThan(15);
    }
    const { parameters } = reference("flexible-mst").cases.elongated;
    const own = { degreesOfFreedom: parameters.map(({ nu }) => nu) };
    expect(await logLikAt(model, rows, parameters, own)).toBeCloseTo(-21950.81499, 4);
  });

  test("bank notes", async () => {
    const { rows, columns, fromTruth, agreement } = bank();
    const result = await fit({ model: { type, columns, clusters: 2 }, method: fromTruth }, rows);
    expect(result.criteria.logLik).toBeGreaterThan(-1217.1);
    expect(result.criteria.df).toBe(67);
    expect(agreement(result)).toBeCloseTo(0.98, 2);
    expect(result.warnings.join()).toMatch("bound of 200");
  });
});

describeWithShared("multiple scaled Laplace mixtures", () => {
  const type = "multiple-scaled-laplace";

  test("the E-step's moments", () => {
    const { x, mu, D, a, mssal } = reference("flexible-densities");
    const rows = x.map(([first, second, third]) => ({ first, second, third }));
    const session = new Session(
      resolveSpec({ model: { type, columns: Object.keys(rows[0]), clusters: 1 } }),
      toTable(rows),
    );
    const { components } = session.model(session.problem.candidates[0]);
    components.load({ locations: [mu], axes: [transpose(D)], axisScales: [a], skewness: [mssal.beta] });
    components.beginPass(1);
    const { heap, stride, width } = components;
    for (let i = 0; i < rows.length; i++) {
      const [log, sums] = [heap.floats(1), heap.floats(width)];
      components.logDensities(0, i, i + 1, 0, log, 0);
      components.accumulate(0, i, i + 1, heap.copyOf([1]), sums);
      const found = [log[0], a.map((_, j) => sums[j * stride]), a.map((_, j) => sums[j * stride + 1])];
      assertClose(found, [mssal.logpdf[i], mssal.E_inv_w[i], mssal.E_w[i]], { relative: 1e-8 });
    }
  });

  test("BIC finds the two species in the crabs' components 1 and 3, from default starts", async () => {
    const { rows, columns, agreement } = classed("debian/crabs.csv", "sp", {
      standardize: true,
      only: ["FL", "RW", "CL", "CW", "BD"],
    });
    const axes = identity(5);
    new SymmetricEigen(5).decompose(
      gramMatrix(
        columns.map((name) => Float64Array.from(rows, (row) => row[name])),
        1,
      ),
      axes,
    );
    const score = (row, j) =>
      dot(
        columns.map((name) => row[name]),
        axes.subarray(5 * j),
      );
    const scores = rows.map((row) => ({ first: score(row, 0), third: score(row, 2) }));
    const result = await fit({ model: { type, columns: ["first", "third"], clusters: [1, 2, 3] } }, scores);
    expect(result.clusters).toBe(2);
    expect(result.criteria.logLik).toBeGreaterThan(-344.4);
    expect(result.criteria.df).toBe(15);
    expect(agreement(result)).toBe(1);
    expect(result.verdict.ok).toBe(true);
  });

  test("two simulated clusters", async () => {
    const { rows, columns, agreement } = classed("simulated/mssal-two.csv", "class");
    const model = { type, columns, clusters: 2 };
    const result = await fit({ model }, rows);
    expect(result.criteria.logLik).toBeGreaterThan(-2027.3);
    expect(agreement(result)).toBe(1);
    const { parameters } = reference("flexible-mssal").cases.two;
    const own = { skewness: parameters.map(({ beta }) => beta) };
    expect(await logLikAt(model, rows, parameters, own)).toBeCloseTo(-2027.157115, 5);
  });

  test("bank notes, from default starts", async () => {
    const { rows, columns, agreement } = bank();
    const result = await fit({ model: { type, columns, clusters: 2 } }, rows);
    expect(result.criteria.logLik).toBeGreaterThan(-1230);
    expect(result.criteria.df).toBe(67);
    expect(agreement(result)).toBeGreaterThan(0.95);
    expect(result.verdict.problems).toEqual([]);
  });
});
