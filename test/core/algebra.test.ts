import fc from "fast-check";
import { determinant, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Assignment } from "../../core/assignment.ts";
import { cholesky, identity, invert, logDeterminant, solveCholesky } from "../../core/dense.ts";
import { fromAxes, SymmetricEigen } from "../../core/eigen.ts";
import { normalRule } from "../../core/quadrature.ts";
import { Random } from "../../core/random.ts";
import { fallingRoot, maximize } from "../../core/search.ts";
import { assertClose } from "../support/statistics.ts";

const forMatrices = (check) =>
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 8 }), fc.nat(), (size, seed) => {
      const random = new Random(seed);
      const root = Matrix.rand(size, size + 3, { random: () => random.normal() });
      const matrix = root.mmul(root.transpose());
      check(matrix, Float64Array.from(matrix.to1DArray()), size);
    }),
    { seed: 1, numRuns: 40 },
  );

test("the Cholesky factor gives ml-matrix's determinant, inverse and solution", () => {
  forMatrices((matrix, flat, size) => {
    const [factor, inverted, x] = [identity(size), identity(size), new Float64Array(size).fill(1)];
    expect(cholesky(flat, factor, size) && invert(flat, inverted, size)).toBe(true);
    solveCholesky(factor, x, size);
    assertClose(logDeterminant(factor, size), Math.log(determinant(matrix)), { absolute: 1e-9 });
    assertClose(inverted, inverse(matrix).to1DArray(), { absolute: 1e-9 });
    assertClose(x, inverse(matrix).sum("row"), { absolute: 1e-9 });
  });
  expect(cholesky(Float64Array.of(1, 2, 2, 1), identity(2), 2)).toBe(false);
});

test("eigenvalues are ml-matrix's, and with the axes rebuild the matrix", () => {
  forMatrices((matrix, flat, size) => {
    const [axes, rebuilt] = [identity(size), identity(size)];
    const values = new SymmetricEigen(size).decompose(flat, axes);
    fromAxes(axes, values, 1, rebuilt, size);
    assertClose(
      values,
      new EigenvalueDecomposition(matrix).realEigenvalues.toSorted((a, b) => b - a),
      { absolute: 1e-9 },
    );
    assertClose(rebuilt, flat, { absolute: 1e-8 });
  });
});

test("an assignment is the best of all permutations", () => {
  const permutations = (items) =>
    items.length === 0
      ? [[]]
      : items.flatMap((item) =>
          permutations(items.filter((other) => other !== item)).map((rest) => [item, ...rest]),
        );
  const assignment = new Assignment(5);
  const worth = (order) => order.reduce((total, item, slot) => total + assignment.gain[slot * 5 + item], 0);
  const property = fc.property(
    fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 25, maxLength: 25 }),
    (gains) => {
      assignment.gain.set(gains);
      const best = [...assignment.solve()];
      expect(best.toSorted()).toEqual(range(5));
      expect(worth(best)).toBe(Math.max(...permutations(range(5)).map(worth)));
    },
  );
  fc.assert(property, { seed: 1 });
});

test("n Gauss–Hermite nodes give the normal moments below degree 2n", () => {
  for (const count of [4, 41]) {
    const { nodes, weights } = normalRule(count);
    const moments = range(8).map((power) =>
      nodes.reduce((total, x, j) => total + weights[j] * x ** power, 0),
    );
    assertClose(moments, [1, 0, 1, 0, 3, 0, 15, 0], { absolute: 1e-10 });
  }
});

test("maximize finds a peak inside the interval or at its end", () => {
  assertClose(
    maximize((x) => 3 * Math.log(x) - x, 0.01, 100),
    3,
    { absolute: 1e-6 },
  );
  assertClose(
    maximize((x) => x, 0, 1),
    1,
    { absolute: 1e-6 },
  );
});

test("fallingRoot finds a zero to full precision, or the nearer end", () => {
  assertClose(
    fallingRoot((x) => 3 / x - 1, 1e-6, 100),
    3,
    { absolute: 1e-12 },
  );
  expect(fallingRoot((x) => 2 - x, 0, 1)).toBe(1);
});
