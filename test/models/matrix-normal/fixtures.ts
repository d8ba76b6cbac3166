import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { Heap } from "../../../core/simd/heap.ts";
import { Team } from "../../../core/team.ts";
import { matrixNormal } from "../../../models/matrix-normal/family.ts";
import { simulate } from "../../../src/index.ts";
import { toTable } from "../../../tables/input.ts";

export const MODEL = { type: "matrix-normal", unit: "unit", time: "time", columns: ["a", "b"], clusters: 2 };

export const PARAMETERS = {
  weights: [0.65, 0.35],
  means: [
    [
      [0, 1, 2],
      [10, 10, 10],
    ],
    [
      [2, 1, 0],
      [14, 12, 9],
    ],
  ],
  autocorrelations: [0.6, -0.3],
  variableCovariances: [
    [
      [1, 0.8],
      [0.8, 4],
    ],
    [
      [0.5, -0.3],
      [-0.3, 2],
    ],
  ],
};

export const VARIANTS = [
  ["unstructured", {}],
  ["shared unstructured", { sharedTime: true }],
  ["AR(1)", { timeCovariance: "ar1" }],
  ["shared AR(1)", { timeCovariance: "ar1", sharedTime: true }],
];

export const simulated = (units: number) =>
  simulate({ model: { ...MODEL, timeCovariance: "ar1" }, parameters: PARAMETERS, units, seed: 3 });

/** Loses a tenth of the visits, and a tenth of the values of `a`. */
export function withGaps(rows) {
  const random = new Random("gaps");
  return rows
    .filter(() => random.uniform() > 0.1)
    .map((row) => (random.uniform() < 0.1 ? { ...row, a: null } : row));
}

export function build(options, rows, method) {
  const problem = matrixNormal.prepare(
    matrixNormal.schema.parse({ ...MODEL, ...options }),
    toTable(rows),
    method,
  );
  return problem.build(problem.candidates[0], { heap: new Heap(), method, team: new Team() });
}

/** Each unit's cells, time by time, with null where one is missing. */
export function vectorsOf(rows) {
  const units = new Map();
  for (const { unit, time, a, b } of rows) {
    if (!units.has(unit)) units.set(unit, Array(6).fill(null));
    units.get(unit).splice(2 * (time - 1), 2, a, b);
  }
  return [...units.values()];
}

/** By the dense Kronecker product: each cluster's wₖ fₖ(observed cells), and its conditional mean of all cells. */
export function denseOracle({ weights, means, timeCovariances, variableCovariances }) {
  const covariances = weights.map((_, k) =>
    new Matrix(timeCovariances[k]).kroneckerProduct(new Matrix(variableCovariances[k])),
  );
  return (cells) =>
    weights.map((weight, k) => {
      const seen = range(6).filter((c) => cells[c] !== null);
      const mean = new Matrix(means[k]).transpose().to1DArray();
      const deviations = Matrix.columnVector(seen.map((c) => cells[c] - mean[c]));
      const block = covariances[k].selection(seen, seen);
      const factor = new CholeskyDecomposition(block.clone().add(block.transpose()).div(2));
      const solved = factor.solve(deviations);
      const logDensity =
        -(deviations.dot(solved) + seen.length * Math.log(2 * Math.PI)) / 2 -
        sum(factor.lowerTriangularMatrix.diag().map(Math.log));
      const expected = covariances[k]
        .selection(range(6), seen)
        .mmul(solved)
        .to1DArray()
        .map((shift, c) => mean[c] + shift);
      return { joint: weight * Math.exp(logDensity), expected };
    });
}

export function denseLogLik(estimates, rows) {
  const oracle = denseOracle(estimates);
  return sum(vectorsOf(rows).map((cells) => Math.log(sum(oracle(cells).map(({ joint }) => joint)))));
}

/** The pairs of a square lattice, whose units count from 1. */
export function lattice(side: number) {
  return range(side * side).flatMap((i) => [
    ...(i % side > 0 ? [[i, i + 1]] : []),
    ...(i >= side ? [[i + 1 - side, i + 1]] : []),
  ]);
}
