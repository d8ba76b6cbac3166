import { describe, expect, test } from "vitest";
import { mean, range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { Team } from "../../../core/team.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { gaussian } from "../../../models/gaussian/family.ts";
import { STRUCTURES } from "../../../priors/covariance/structures.ts";
import { Ascent } from "../../../samplers/ascent.ts";
import { predict, simulate } from "../../../src/index.ts";
import { toTable } from "../../../tables/input.ts";
import { faithful, iris } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { IRIS } from "./data-sets.ts";

const onIris = (more) => ({ type: "gaussian", columns: IRIS, clusters: 3, structure: "VVV", ...more });
const onFaithful = (more) => ({
  type: "gaussian",
  columns: ["eruptions", "waiting"],
  clusters: 2,
  structure: "VVV",
  ...more,
});
const gibbs = { type: "mcmc", chains: 1, warmup: 200, draws: 600 };
const METHODS = [{ type: "em" }, { type: "vb" }, gibbs];
const withGaps = (rows) =>
  rows.map((row, i) => (i % 4 === 0 ? { ...row, [IRIS[i % 3]]: null, [IRIS[i % 8 ? 3 : 0]]: null } : row));
const numbersOf = ({ weights, means, covariances }) => [weights, means, covariances];

describe.each(["em", "vb"])("under %s", (type) => {
  test.each(STRUCTURES)(
    "the objective of %s never falls, with missing cells and case weights",
    (structure) => {
      const rows = withGaps(iris()).map((row, i) => ({ ...row, w: 0.5 + (i % 3) }));
      const problem = gaussian.prepare(
        gaussian.schema.parse(onIris({ structure, caseWeights: "w" })),
        toTable(rows),
        type,
      );
      const random = new Random(1);
      withHeap((heap) => {
        const model = problem.build(problem.candidates[0], { heap, method: type, team: new Team() });
        model.start(
          { labels: Int32Array.from(rows, (_, i) => (i % 5 ? Math.floor(i / 50) : random.integer(3))) },
          random,
        );
        const ascent = new Ascent(model, type);
        const objectives = range(40).map(() => ascent.iterate());
        expect(Math.min(...objectives.slice(1).map((value, i) => value - objectives[i]))).toBeGreaterThan(
          -1e-8,
        );
        expect(objectives[39]).toBeGreaterThan(objectives[0] + 10);
      });
    },
  );

  test.each(["VVV", "EVI", "VEV"])("weight 3 equals a row entered three times, for %s", async (structure) => {
    const rows = withGaps(iris()).map((row, i) => ({ ...row, w: i % 7 === 0 ? 3 : i % 11 === 0 ? 0 : 1 }));
    const method = { type, start: { labels: "Species" }, tolerance: 0, maxIterations: 25 };
    const weighted = await fit({ model: onIris({ structure, caseWeights: "w" }), method }, rows);
    const repeated = await fit(
      { model: onIris({ structure }), method },
      rows.flatMap((row) => range(row.w).map(() => row)),
    );
    expect(weighted.iterations).toBe(25);
    assertClose(numbersOf(weighted.estimates), numbersOf(repeated.estimates), { absolute: 1e-6 });
    assertClose(Object.values(weighted.criteria), Object.values(repeated.criteria), { absolute: 1e-5 });
  });
});

test("under Gibbs, case weights give the posterior and the WAIC of repeated rows", async () => {
  const rows = faithful()
    .slice(0, 60)
    .map((row, i) => ({ ...row, waiting: i % 6 ? row.waiting : null, w: 1 + (i % 4) }));
  const method = { ...gibbs, draws: 2000 };
  const weighted = await fit({ model: onFaithful({ caseWeights: "w" }), method }, rows);
  const repeated = await fit(
    { model: onFaithful(), method },
    rows.flatMap((row) => range(row.w).map(() => row)),
  );
  for (const [name, a] of Object.entries(weighted.summary)) {
    const b = repeated.summary[name];
    assertClose(a.mean, b.mean, { absolute: 4 * Math.hypot(a.mcseMean, b.mcseMean) }, name);
    assertClose(a.sd, b.sd, { relative: 0.15 }, name);
  }
  assertClose(weighted.criteria.waic, repeated.criteria.waic, { absolute: 3 });
});

describe.each(METHODS)("under $type", (method) => {
  test("faithful plus 1e9, or times 1e-6, gives the same partition", async () => {
    const clusters = async (change) =>
      (
        await fit(
          { model: onFaithful(), method },
          faithful().map((row) => ({ eruptions: change(row.eruptions), waiting: change(row.waiting) })),
        )
      ).cluster;
    const plain = await clusters((x) => x);
    for (const change of [(x) => x + 1e9, (x) => x * 1e-6]) {
      expect(adjustedRandIndex(plain, await clusters(change))).toBeGreaterThanOrEqual(
        method.type === "mcmc" ? 0.98 : 1,
      );
    }
  });

  test("known labels stay, and name the clusters", async () => {
    const rows = iris()
      .map((row, i) => ({ ...row, known: i % 5 === 0 ? row.Species : null }))
      .slice(15);
    const { clusterLabels, cluster, probabilities } = await fit(
      { model: onIris({ labels: "known" }), method },
      rows,
    );
    expect(clusterLabels).toEqual(["setosa", "versicolor", "virginica"]);
    for (const [i, row] of rows.entries())
      if (row.known) assertClose(probabilities[i][clusterLabels.indexOf(row.known)], 1, { absolute: 1e-12 });
    expect(mean(rows.map((row, i) => Number(clusterLabels[cluster[i] - 1] === row.Species)))).toBeGreaterThan(
      0.93,
    );
  });

  test("missing cells are imputed far better than by the column mean, and predict agrees with the fit", async () => {
    const result = await fit({ model: onIris(), method }, withGaps(iris()));
    const truth = ({ unit, column }) => iris()[unit - 1][column];
    const error = (guess) => mean(result.imputations.map((cell) => (guess(cell) - truth(cell)) ** 2));
    expect(result.imputations).toHaveLength(
      withGaps(iris())
        .flatMap(Object.values)
        .filter((cell) => cell === null).length,
    );
    expect(error(({ value }) => value)).toBeLessThan(
      0.3 * error(({ column }) => mean(iris().map((row) => row[column]))),
    );
    const { probabilities } = await predict(result, withGaps(iris()));
    assertClose(probabilities, result.probabilities, { absolute: method.type === "em" ? 1e-9 : 0.07 });
  });

  const clean = iris();
  test("a constant or a duplicated column is named, with the remedy", async () => {
    const model = onIris({ columns: [...IRIS, "extra"], structure: undefined });
    await expectInputError(
      fit(
        { model, method },
        clean.map((row) => ({ ...row, extra: 2 })),
      ),
      /"extra" is constant.*Remove it/,
    );
    await expectInputError(
      fit(
        { model, method },
        clean.map((row) => ({ ...row, extra: row[IRIS[1]] })),
      ),
      /"extra" is a copy.*Remove it/,
    );
  });

  test("30 copies of one row give a finite fit with a warning", async () => {
    const { warnings, criteria } = await fit({ model: onIris({ clusters: [3, 4] }), method }, [
      ...clean,
      ...range(29).map(() => clean[60]),
    ]);
    expect(warnings.join()).toMatch(/Row 61 occurs 30 times/);
    expect(criteria.logLik).toBeLessThan(0);
  });

  test("more columns than rows give a diagonal fit with a warning", async () => {
    const random = new Random(1);
    const columns = range(12).map((j) => `x${j}`);
    const rows = range(8).map((i) =>
      Object.fromEntries(columns.map((name) => [name, random.normal() + 6 * (i % 2)])),
    );
    const result = await fit({ model: { type: "gaussian", columns, clusters: 2 }, method }, rows);
    expect(result.warnings.join()).toMatch(/12 columns but only 8 rows/);
    expect(
      adjustedRandIndex(
        result.cluster,
        range(8).map((i) => i % 2),
      ),
    ).toBe(1);
  });
});

test("on large data the three engines agree, with each other and with the truth", async () => {
  const parameters = {
    weights: [0.65, 0.35],
    means: [
      [0, 0],
      [3, 1],
    ],
    covariances: [
      [
        [1, 0.5],
        [0.5, 1],
      ],
      [
        [0.5, -0.2],
        [-0.2, 2],
      ],
    ],
  };
  const rows = await simulate({ model: onFaithful(), parameters, units: 10_000, seed: 1 });
  const [em, vb, mcmc] = [
    await fit({ model: onFaithful() }, rows),
    await fit({ model: onFaithful(), method: { type: "vb" } }, rows),
    await fit({ model: onFaithful(), method: gibbs }, rows),
  ];
  for (const other of [vb, mcmc])
    assertClose(numbersOf(other.estimates), numbersOf(em.estimates), { absolute: 0.01 });
  assertClose(numbersOf(em.estimates), numbersOf(parameters), { absolute: 0.15 });
  assertClose(
    [vb.criteria.dic, mcmc.criteria.dic, mcmc.criteria.waic],
    range(3).map(() => 2 * (em.criteria.df - em.criteria.logLik)),
    { absolute: 3 },
  );
  for (const [name, { mean, sd }] of Object.entries(mcmc.summary))
    assertClose(vb.summary[name].mean, mean, { absolute: sd / 2 }, name);
});

test("a collapsed start is dropped and counted, and a collapsed candidate never ends the grid", async () => {
  const { selection, starts, warnings } = await fit({ model: onIris({ clusters: [3, 31] }) }, iris());
  expect(selection[1]).toEqual({
    structure: "VVV",
    clusters: 31,
    criteria: {},
    problem: expect.stringContaining("dropped"),
  });
  expect(warnings.join()).toMatch(/1 of 2 candidates collapsed/);
  expect(starts.atBest).toBeGreaterThan(1);
  expect(starts.atBest + starts.collapsed).toBeLessThanOrEqual(starts.tried);
});

test("with one column only a code's first letter counts, and ICL adds the misfit to BIC", async () => {
  const { selection, criteria, probabilities } = await fit(
    { model: { type: "gaussian", columns: ["waiting"], clusters: 2 }, method: { select: "icl" } },
    faithful(),
  );
  expect(selection.map(({ structure }) => structure)).toEqual(["EII", "VII"]);
  assertClose(
    criteria.icl,
    probabilities.reduce((total, row) => total - 2 * Math.log(Math.max(...row)), criteria.bic),
    { absolute: 1e-8 },
  );
});

test("dynamic initialization ends within the bounds", async () => {
  const model = onFaithful({ eigenvalues: { min: 0.5, max: 20 }, dynamicStart: true });
  for (const [[a, b], [, d]] of (await fit({ model }, faithful())).estimates.covariances) {
    const half = Math.hypot((a - d) / 2, b);
    assertClose([(a + d) / 2 - half, (a + d) / 2 + half], [0.5, 20], { absolute: 1e-8 });
  }
});
