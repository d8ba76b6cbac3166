import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { normal } from "../../../distributions/declared/public.ts";
import { buildGraph } from "../../../models/custom/graph/build.ts";
import { valuesAt } from "../../../models/custom/simulation.ts";
import { valuesTable } from "../../../tables/values.ts";
import { assertClose } from "../../support/statistics.ts";

/** A formula of the unknown list a, at a = (−2, 0, 0.5). */
function evaluate(formula) {
  const define = (m) => m.derived("f", formula(m.latent("a", normal({ mean: 0, sd: 1 }), { size: 3 }), m));
  return [valuesAt(buildGraph(define, valuesTable({})), Float64Array.of(-2, 0, 0.5)).f].flat(2);
}

test.each([
  ["abs", (a) => a.abs(), [2, 0, 0.5]],
  ["step", (a) => a.step(), [0, 1, 1]],
  ["normalCdf", (a) => a.normalCdf(), [0.022750131948179, 0.5, 0.691462461274013]],
  ["probit", (a) => a.normalCdf().probit(), [-2, 0, 0.5]],
  ["min of two", (a) => a.min([1, -1, 1]), [-2, -1, 0.5]],
  ["max of two", (a) => a.max(a.negated()), [2, 0, 0.5]],
  [
    "min and max of rows",
    (a, m) => [m.columns(a, 0.25).min(), m.columns(a, -1).max()],
    [-2, 0, 0.25, -1, 0, 0.5],
  ],
  ["pow of an unknown", (a) => a.plus(4).pow(a), [0.25, 1, Math.sqrt(4.5)]],
  ["pow of data", (a, m) => m.array([0, 4, 9]).pow(a.at(3)), [0, 2, 3]],
  ["pow of a negative number", (a) => a.pow([3, 0, 2]), [-8, 1, 0.25]],
  ["logSumExp", (a) => a.plus(1000).logSumExp(), [1000 + Math.log(Math.exp(-2) + 1 + Math.exp(0.5))]],
  ["cumulativeSum", (a, m) => m.array([a, a.plus(1)]).cumulativeSum(), [-2, -2, -1.5, -1, 0, 1.5]],
  [
    "inverse",
    (a, m) =>
      m
        .array([
          [0, a.at(3)],
          [a.at(1), 3],
        ])
        .inverse(),
    [3, -0.5, 2, 0],
  ],
  [
    "inverse of numbers",
    (_, m) =>
      m
        .array([
          [1e-20, 1],
          [1, 1],
        ])
        .inverse(),
    [-1, 1, 1, 0],
  ],
  [
    "cholesky",
    (a, m) =>
      m
        .array([
          [4, a.at(1)],
          [a.at(1), 10],
        ])
        .cholesky(),
    [2, 0, -1, 3],
  ],
  ["slice", (a) => a.slice(2).minus(a.slice(1, 2)), [2, 0.5]],
  ["slice of rows", (a, m) => m.columns(a, 7).slice(2, 3), [0, 7, 0.5, 7]],
])("%s has its closed form", (_, formula, expected) => {
  const found = evaluate(formula);
  expect(found).toHaveLength(expected.length);
  assertClose(found, expected, { absolute: 1e-12 });
});

test.each([
  [(a) => a.slice(0, 2), "from 1 to 3"],
  [(a) => a.slice(2, 4), "from 1 to 3"],
  [(a) => a.at(1).slice(1), "not a list"],
  [(a) => a.inverse(), "not a square matrix"],
  [
    (_, m) =>
      m
        .array([
          [0.1, 0.3],
          [0.7, 2.1],
        ])
        .inverse(),
    "singular",
  ],
  [
    (_, m) =>
      m
        .array([
          [2, 1],
          [0, 2],
        ])
        .cholesky(),
    "not symmetric",
  ],
  [(a) => a.max(1, 2), "a.max(b).max(c)"],
  [(a) => a.max(undefined), "found undefined"],
  [(_, m) => m.array([0.5, 2]).probit(), "not a number"],
  [(_, m) => m.array(-1).pow(0.5), "not a number"],
])("a wrong use is refused: %s", (formula, message) => {
  expect(() => evaluate(formula)).toThrow(message);
});

test("the factor and the inverse of a large unknown matrix multiply back", () => {
  const distances = range(14).map((i) => range(14).map((j) => Math.abs(i - j)));
  const kernel = (a, m) => m.array(distances).times(a.at(3)).negated().exp();
  const product = evaluate((a, m) => {
    const factor = kernel(a, m).cholesky();
    return factor.dot(factor.transposed()).dot(kernel(a, m).inverse());
  });
  assertClose(
    product,
    distances.flat().map((distance) => Number(distance === 0)),
    { absolute: 1e-12 },
  );
});
