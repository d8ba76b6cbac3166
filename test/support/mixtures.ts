import { determinant, inverse, Matrix } from "ml-matrix";
import { expect } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { Ascent } from "../../samplers/ascent.ts";
import { Session } from "../../src/fitting/session.ts";
import { resolveSpec } from "../../src/spec.ts";
import { toTable } from "../../tables/input.ts";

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
