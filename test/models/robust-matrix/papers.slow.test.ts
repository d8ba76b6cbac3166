// The simulation studies of Ma, Zhao and Wang (2021, Table 2) and Ma et al. (2024, Table 1).
import { Matrix, QrDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import { mean, range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { matrixNormalSampler } from "../../../models/shared/normal/matrix-draws.ts";
import { assertClose } from "../../support/statistics.ts";
import { fitCells, kronecker, kroneckerError, linesOf } from "./support.ts";

const REPLICATES = 10;
const degreesOfFreedom = { min: 2.01 };
const spaced = (from, to, count) => range(count).map((i) => from + ((to - from) * i) / (count - 1));

/** Orthonormal columns that begin with the given ones. */
function basis(size, leading, random) {
  const columns = [
    ...leading,
    ...range(size - leading.length).map(() => range(size).map(() => random.normal())),
  ];
  return new QrDecomposition(new Matrix(columns).transpose()).orthogonalMatrix;
}

function normalMatrices(count, rows, columns, random) {
  const drawMatrix = matrixNormalSampler(
    Matrix.zeros(rows.length, columns.length).to2DArray(),
    rows,
    columns,
  );
  return range(count).map(() => new Matrix(drawMatrix(random)));
}

test.each([
  [0, 1.1],
  [0.02, 2.1],
  [0.03, 2.5],
  [0.07, 5.4],
  [0.09, 12.8],
])("matrix-pca with a share %f of outliers has the error %f", async (share, published) => {
  const random = new Random("pca", share);
  const contrast = (size, pair) => range(size).map((i) => (i >> 1 === pair ? (-1) ** i : 0));
  const covarianceOf = (values, leading) => {
    const axes = basis(
      values.length,
      range(leading).map((pair) => contrast(values.length, pair)),
      random,
    );
    return axes.mmul(Matrix.diag(values)).mmul(axes.transpose()).to2DArray();
  };
  const errors = [];
  for (const _ of range(REPLICATES)) {
    const [u, v] = [
      covarianceOf([5, ...spaced(0.8, 0.5, 3)], 1),
      covarianceOf([4, 3, 2, ...spaced(0.5, 0.3, 7)], 3),
    ];
    const outliers = range(Math.round(1000 * share)).map(() =>
      Matrix.rand(4, 10, { random: () => 100 + 10 * random.uniform() }),
    );
    const lines = linesOf([...normalMatrices(1000, u, v, random), ...outliers].map((x) => x.to2DArray()));
    const { estimates, unitWeights } = await fitCells(
      { type: "matrix-pca", ranks: [1, 3], degreesOfFreedom },
      lines,
    );
    expect(Math.max(...unitWeights.slice(1000))).toBeLessThan(Math.min(...unitWeights.slice(0, 1000)));
    errors.push(kroneckerError(estimates, u, v) * kronecker(u, v).norm());
  }
  assertClose(mean(errors), published, { relative: 0.25 });
});

test.each([
  [-100, 100, 0.4],
  [100, 110, 1.2],
])(
  "matrix-factor with one outlier in twenty on (%i, %i) along the factors has the error %f",
  async (low, high, published) => {
    const random = new Random("factor", low);
    const sideOf = (variances, noise) => {
      const axes = basis(10, [], random).subMatrix(0, 9, 0, 2);
      const loadings = axes.mmul(Matrix.diag(variances.map(Math.sqrt)));
      return {
        loadings,
        covariance: loadings.mmul(loadings.transpose()).add(Matrix.diag(noise)).to2DArray(),
      };
    };
    const errors = [];
    for (const _ of range(3)) {
      const [u, v] = [sideOf([5, 4.5, 4], spaced(0.5, 1, 10)), sideOf([10, 9, 8], spaced(1, 2, 10))];
      const matrices = normalMatrices(1053, u.covariance, v.covariance, random);
      for (const x of matrices.slice(1000))
        x.add(
          u.loadings
            .mmul(Matrix.rand(3, 3, { random: () => low + (high - low) * random.uniform() }))
            .mmul(v.loadings.transpose()),
        );
      const lines = linesOf(matrices.map((x) => x.to2DArray()));
      const { estimates } = await fitCells({ type: "matrix-factor", ranks: [3, 3], degreesOfFreedom }, lines);
      errors.push(kroneckerError(estimates, u.covariance, v.covariance));
    }
    assertClose(mean(errors), published, { relative: 0.25 });
  },
);
