import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { range, toRows } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { Random } from "../../../core/random.ts";
import { orthonormalized } from "../../../core/stiefel.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { diagonal, expectAscent, expectWholeFamily } from "../../support/mixtures.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const columns = range(6).map((j) => `v${j}`);
const model = { type: "nested", columns, primary: 3, secondary: [2, 3, 2], dimensions: [2, 2] };
const CENTERS = [
  [3, 5],
  [0, 0],
  [-5, 3],
];
const SUBCENTERS = [
  [
    [-1, 2],
    [1, -2],
  ],
  [
    [3, 4],
    [0, 0],
    [4, -3],
  ],
  [
    [-2, -1],
    [2, 1],
  ],
];

/** The nested design of Hou-Liu (2023), under one of many rotations. */
function design(count, turn = 1) {
  const [random, turning] = [new Random("nested"), new Random("rotation", turn)];
  const rotation = toRows(
    orthonormalized(
      new Float64Array(36).map(() => turning.normal()),
      6,
    ),
    6,
    6,
  );
  const rows = range(count).map(() => {
    const g = random.integer(3);
    const h = random.integer(SUBCENTERS[g].length);
    const point = [...CENTERS[g], ...SUBCENTERS[g][h], 0, 0].map((value) => value + random.normal());
    return {
      g: `g${g}`,
      h: `g${g}h${h}`,
      ...Object.fromEntries(
        columns.map((name, j) => [
          name,
          dot(
            point,
            rotation.map((axis) => axis[j]),
          ),
        ]),
      ),
    };
  });
  return { rows, rotation };
}

const projector = (axes) => new Matrix(axes).transpose().mmul(new Matrix(axes)).to2DArray();

test("finds both levels, their subspaces and their dimensions, whatever the rotation", async () => {
  const { rows, rotation } = design(1000);
  const result = await fit(
    {
      model: {
        ...model,
        dimensions: [
          [1, 2],
          [2, 1],
          [2, 2],
          [3, 2],
          [2, 3],
        ],
      },
      method: { starts: 20 },
    },
    rows,
  );
  expect(result.structure).toBe("3 primary, dimensions 2 + 2");
  expect(result.criteria.df).toBe(3 * 5 + 7 * 6 + 4 - 1 + 13);
  expect(
    adjustedRandIndex(
      result.secondary.cluster,
      rows.map((row) => row.h),
    ),
  ).toBeGreaterThan(0.95);
  expect(
    adjustedRandIndex(
      result.primary.cluster,
      rows.map((row) => row.g),
    ),
  ).toBeGreaterThan(0.95);
  const found = result.estimates.rotation;
  assertClose(projector(found), diagonal([1, 1, 1, 1, 1, 1]), { absolute: 1e-10 });
  for (const from of [0, 2])
    assertClose(projector(found.slice(from, from + 2)), projector(rotation.slice(from, from + 2)), {
      absolute: 0.08,
    });
  assertClose((await fit({ model }, design(1000, 2).rows)).criteria.logLik, result.criteria.logLik, {
    absolute: 1e-3,
  });
});

const VARIANTS = [false, true].flatMap((crossed) =>
  [false, true].flatMap((regression) =>
    ["full", "diagonal"].map((structure) => ({ crossed, regression, structure })),
  ),
);

test.each(VARIANTS)("the likelihood never falls: %o", (variant) =>
  expectAscent({ ...model, secondary: 2, ...variant }, design(300).rows, 30),
);

test("has the likelihood of its plain mixture, and predicts, simulates and restarts", () =>
  expectWholeFamily({ ...model, regression: true }, design(400).rows));

test.each([["g"], ["h"], ["g", "h"]].map((known) => ({ known })))(
  "known labels stay fixed: $known",
  async ({ known }) => {
    const truth = design(400).rows;
    const rows = truth.map((row, i) => (i % 4 ? { ...row, g: null, h: null } : row));
    const labels = {
      primaryLabels: known.includes("g") ? "g" : undefined,
      secondaryLabels: known.includes("h") ? "h" : undefined,
    };
    const result = await fit({ model: { ...model, ...labels }, method: { starts: 20 } }, rows);
    for (const key of known) {
      const { probabilities, labels: names } = result[key === "g" ? "primary" : "secondary"];
      for (let i = 0; i < 400; i += 4)
        assertClose(probabilities[i][names.indexOf(rows[i][key])], 1, { absolute: 1e-12 });
    }
    expect(
      adjustedRandIndex(
        result.cluster,
        truth.map((row) => row.h),
      ),
    ).toBeGreaterThan(0.9);
  },
);

test("mistakes are named", async () => {
  const { rows } = design(100);
  await expectInputError(fit({ model: { ...model, dimensions: [4, 3] } }, rows), "4 + 3 dimensions");
  await expectInputError(fit({ model: { ...model, crossed: true } }, rows), "one number for a crossed model");
  await expectInputError(fit({ model: { ...model, primaryLabels: "h" } }, rows), "name 7 clusters");
});
