import { inverse, Matrix } from "ml-matrix";
import { test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { addScatterOfMoments, MatrixStack } from "../../../priors/covariance/separable.ts";
import { SidePrecision } from "../../../priors/covariance/sides.ts";
import { assertClose } from "../../support/statistics.ts";

const flat = (matrix) => Float64Array.from(matrix.to1DArray());
const tolerance = { absolute: 1e-9, relative: 1e-10 };

test.each([
  [1, 1, 5],
  [4, 1, 300],
  [2, 3, 9],
  [5, 8, 203],
])("%i × %i matrices: distances and scatters equal those of the vectorized data", (rows, columns, count) => {
  const random = new Random("separable", rows);
  const noise = (height, width) => Matrix.rand(height, width, { random: () => random.normal() });
  const [u, v] = [rows, columns].map((size) => {
    const root = noise(size, size + 3);
    return root.mmul(root.transpose());
  });
  const sides = { rows: new SidePrecision(rows), columns: new SidePrecision(columns) };
  sides.rows.setCovariance(flat(u));
  sides.columns.setCovariance(flat(v));
  const data = noise(count, rows * columns);
  const mean = flat(noise(rows, columns));
  const from = 2;
  const errors = data.subMatrix(from, count - 1, 0, rows * columns - 1).subRowVector([...mean]);
  const weights = Float64Array.from(range(count - from), (n) => (n % 3 === 1 ? 0 : random.uniform()));
  const moments = errors.transpose().mmul(errors.clone().mulColumnVector([...weights]));
  withHeap((heap) => {
    const cells = range(rows * columns).map((c) => Float64Array.from(data.getColumn(c)));
    const stack = new MatrixStack(heap, cells, rows, columns);
    const distances = new Float64Array(count - from + 1);
    stack.distances(mean, sides.rows.factor, sides.columns.factor, distances, 1, from);
    const expected = errors.mmul(inverse(u.kroneckerProduct(v))).mul(errors);
    assertClose(distances.subarray(1), expected.sum("row"), tolerance);

    const sum = new Float64Array(rows * columns);
    const total = stack.addSum(weights, sum, from);
    const centered = Matrix.rowVector([...weights]).mmul(errors);
    assertClose(
      sum.map((value, c) => value - total * mean[c]),
      flat(centered),
      tolerance,
    );

    for (const [side, other] of [
      ["rows", "columns"],
      ["columns", "rows"],
    ]) {
      const direct = Matrix.zeros(stack[side], stack[side]);
      weights.forEach((weight, n) => {
        const error = Matrix.from1DArray(rows, columns, errors.getRow(n));
        const turned = side === "rows" ? error : error.transpose();
        const precision = inverse(side === "rows" ? v : u);
        direct.add(turned.mmul(precision).mmul(turned.transpose()).mul(weight));
      });
      const [scatter, contracted] = range(2).map(() => new Float64Array(stack[side] ** 2));
      stack.addScatter(side, mean, sides[other].factor, weights, scatter, from);
      addScatterOfMoments(side, flat(moments), sides[other].precision, stack, contracted);
      assertClose(scatter, flat(direct), tolerance);
      assertClose(contracted, flat(direct), tolerance);
    }
  });
});
