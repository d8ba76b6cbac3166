import { CholeskyDecomposition, determinant, inverse, Matrix, QrDecomposition } from "ml-matrix";
import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { Team } from "../../../core/team.ts";
import { gaussian } from "../../../models/gaussian/family.ts";
import { STRUCTURES } from "../../../priors/covariance/structures.ts";
import { Gibbs } from "../../../samplers/mcmc.ts";
import { toTable } from "../../../tables/input.ts";
import { largestDrift } from "../../support/statistics.ts";

const COLUMNS = ["a", "b", "c"];
const SCALE = [3, 2, 0.5];
const DF = 6;
const ROWS = 7;
const priors = {
  weights: { concentration: 2 },
  mean: { center: [0, 0, 0], weight: 0.5 },
  covariance: { df: DF, scale: Matrix.diag(SCALE).to2DArray() },
};

/** Each cluster's τ, C and D from the priors that docs/models/gaussian.md states, without the kernels. */
function drawCovariances(random, [volume, shape, axes]) {
  const noise = (columns) => Matrix.rand(3, columns, { random: () => random.normal() });
  const gamma = (rate) => random.gamma((DF - 2) / 2) / (rate / 2);
  const separate = shape !== "I" && volume !== shape;
  const drawShape = () => {
    if (shape === "I") return Matrix.eye(3).mul(gamma((3 + 2 + 0.5) / 3));
    const root = Matrix.diag(SCALE.map((s) => s ** -0.5)).mmul(noise(DF));
    const free = axes === shape ? root.mmul(root.transpose()) : Matrix.diag(SCALE.map(gamma));
    return separate ? free.div(Math.cbrt(determinant(free))) : free;
  };
  const both = (letter, draw) => {
    const first = draw();
    return [first, letter === "V" ? draw() : first];
  };
  const shapes = both(shape === "I" ? volume : shape, drawShape);
  const volumes = both(volume, () => (separate ? gamma(Math.cbrt(3 * 2 * 0.5)) : 1));
  const turns = both(axes, () =>
    axes === "I" || axes === shape ? Matrix.eye(3) : new QrDecomposition(noise(3)).orthogonalMatrix,
  );
  return range(2).map((k) => ({
    volume: volumes[k],
    shape: shapes[k],
    axes: turns[k],
    precision: turns[k].transpose().mmul(shapes[k]).mmul(turns[k]).mul(volumes[k]),
  }));
}

function replicate(random, structure, spoil) {
  const parts = drawCovariances(random, structure);
  const covariances = parts
    .map(({ precision }) => inverse(precision))
    .map((matrix) => matrix.add(matrix.transpose()).div(2));
  const deviation = (k, scale) =>
    new CholeskyDecomposition(covariances[k]).lowerTriangularMatrix
      .mmul(Matrix.columnVector(range(3).map(() => scale * random.normal())))
      .to1DArray();
  const means = range(2).map((k) => deviation(k, Math.SQRT2));
  const first = random.beta(2, 2);
  const labels = Int32Array.from(range(ROWS), () => Number(random.uniform() > first));
  const rows = [...labels].map((k, i) =>
    Object.fromEntries(
      deviation(k, 1).map((d, j) => [COLUMNS[j], i < 2 && j >= i + 1 ? null : means[k][j] + d]),
    ),
  );
  const options = gaussian.schema.parse({
    type: "gaussian",
    columns: COLUMNS,
    clusters: 2,
    structure,
    priors: { ...priors, ...spoil },
  });
  const problem = gaussian.prepare(options, toTable(rows), "mcmc");
  return withHeap((heap) => {
    const model = problem.build(problem.candidates[0], { heap, method: "mcmc", team: new Team() });
    const parameters = {
      weights: [first, 1 - first],
      means,
      covariances: covariances.map((matrix) => matrix.to2DArray()),
    };
    model.start({ parameters }, random);
    const { covariance } = model.components;
    parts.forEach(({ volume, shape, axes }, k) => {
      covariance.volumes[k] = volume;
      covariance.shapes[k].set(shape.to1DArray());
      covariance.axes[k].set(axes.to1DArray());
    });
    covariance.state.notes[0] = 1;
    // The labels and missing cells are drawn given the parameters, which completes a draw from the joint distribution.
    model.mixture.draw({ random });
    const statistics = ({ weights, means, covariances }) => {
      const values = [
        weights[0],
        ...means.flat(),
        ...covariances.flat(2),
        (means[0][0] - rows[3].a) ** 2 / covariances[0][0][0],
      ].map(Math.atan);
      return Object.fromEntries(
        values.flatMap((value, j) => [
          [j, value],
          [`${j}²`, value ** 2],
        ]),
      );
    };
    const gibbs = new Gibbs(model, random);
    for (const _ of range(3)) gibbs.sweep();
    return [statistics(parameters), statistics(model.optimum.estimates([0, 1]))];
  });
}

test.each(STRUCTURES)("Gibbs keeps the joint distribution under %s, with missing cells", (structure) => {
  const random = new Random(structure);
  const { z, name } = largestDrift(800, () => replicate(random, structure));
  expect(z, name).toBeLessThan(4.5);
});

test("the test fails when the sampler's degrees of freedom are off by two", () => {
  const random = new Random(1);
  const spoil = { covariance: { ...priors.covariance, df: DF + 2 } };
  expect(largestDrift(800, () => replicate(random, "VEV", spoil)).z).toBeGreaterThan(4.5);
});
