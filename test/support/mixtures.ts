import { determinant, inverse, Matrix } from "ml-matrix";
import { expect } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { Ascent } from "../../samplers/ascent.ts";
import { Session } from "../../src/fitting/session.ts";
import { predict, simulate } from "../../src/index.ts";
import { geometryOf } from "../../src/result/geometry.ts";
import { illustrate } from "../../src/result/illustrations.ts";
import { resolveSpec } from "../../src/spec/spec.ts";
import { toTable } from "../../tables/input.ts";
import { fit } from "./run.ts";
import { assertClose } from "./statistics.ts";

export const diagonal = (values) => values.map((value, i) => values.map((_, j) => (i === j ? value : 0)));

/** The log-likelihood of a plain Gaussian mixture, by the textbook formula. */
export function gaussianLogLik({ weights, means, covariances }, columns, rows) {
  const precisions = covariances.map((matrix) => inverse(new Matrix(matrix)).to2DArray());
  const heights = covariances.map((matrix) => determinant(new Matrix(matrix).mul(2 * Math.PI)) ** -0.5);
  const density = (row, k) => {
    const d = columns.map((name, j) => row[name] - means[k][j]);
    return (
      heights[k] * Math.exp(-sum(d.map((a, i) => a * sum(d.map((b, j) => b * precisions[k][i][j])))) / 2)
    );
  };
  return sum(rows.map((row) => Math.log(sum(weights.map((weight, k) => weight * density(row, k))))));
}

/** Rows with every one of `columns` at mean 0 and standard deviation 1. */
export function standardized(rows, columns) {
  const moments = columns.map((name) => {
    const center = sum(rows.map((row) => row[name])) / rows.length;
    return [center, Math.sqrt(sum(rows.map((row) => (row[name] - center) ** 2)) / (rows.length - 1))];
  });
  return rows.map((row) => ({
    ...row,
    ...Object.fromEntries(columns.map((name, j) => [name, (row[name] - moments[j][0]) / moments[j][1]])),
  }));
}

/** Expects plain EM's objective never to fall, from one of the default starts of the first candidate. */
export function expectAscent(model, rows, iterations = 60, start = 1) {
  const session = new Session(resolveSpec({ model, seed: 1 }), toTable(rows));
  const [candidate] = session.problem.candidates;
  const built = session.model(candidate);
  built.start(session.starts.get(candidate, start), new Random("ascent"));
  const ascent = new Ascent(built, "em");
  const trace = range(iterations).map(() => ascent.iterate());
  session.close();
  const gains = trace.slice(1).map((value, t) => value - trace[t]);
  expect(Math.min(...gains)).toBeGreaterThan(-1e-9 * Math.abs(trace[0]));
  expect(trace.at(-1)).toBeGreaterThan(trace[0]);
}

/** What every tied normal mixture must do: agree with its plain mixture, predict, restart, simulate and be drawn. */
export async function expectWholeFamily(model, rows) {
  const result = await fit({ model, method: { starts: 6 } }, rows);
  const { estimates: parameters, criteria } = result;
  const { weights, centers: means, scales: covariances } = geometryOf(result);
  assertClose(gaussianLogLik({ weights, means, covariances }, model.columns, rows), criteria.logLik, {
    absolute: 1e-4,
  });
  assertClose((await predict(result, rows)).probabilities, result.probabilities, { absolute: 1e-5 });
  const again = await fit({ model: result.spec.model, method: { start: { parameters } } }, rows);
  assertClose(again.criteria.logLik, criteria.logLik, { absolute: 0.01 });
  const drawn = await simulate({ model, parameters, units: 2000, seed: 1 });
  const values = drawn.filter((row) => row.true_cluster === 1).map((row) => row[model.columns[0]]);
  assertClose(sum(values) / values.length, means[0][0], {
    absolute: 4 * Math.sqrt(covariances[0][0][0] / values.length),
  });
  const { failure, views } = illustrate(result);
  expect(failure).toBeUndefined();
  expect(views.length).toBeGreaterThan(2);
}
