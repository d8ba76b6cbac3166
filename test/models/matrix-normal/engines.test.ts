import { describe, expect, test } from "vitest";
import { range, sum, toRows } from "../../../core/arrays.ts";
import { dot, identity, invert } from "../../../core/dense.ts";
import { Random } from "../../../core/random.ts";
import { Heap } from "../../../core/simd/heap.ts";
import { logSumExp } from "../../../core/special.ts";
import { Team } from "../../../core/team.ts";
import { MatrixComponents } from "../../../models/matrix-normal/components.ts";
import { prepareMatrices } from "../../../models/matrix-normal/data.ts";
import { schema } from "../../../models/matrix-normal/options.ts";
import { SpatialWeights } from "../../../models/matrix-normal/spatial-weights.ts";
import { MixtureModel } from "../../../models/shared/mixture/model.ts";
import { slotsOf } from "../../../models/shared/mixture/unknown-count.ts";
import { WishartPrecision } from "../../../priors/wishart.ts";
import { Ascent } from "../../../samplers/ascent.ts";
import { Chain, type ChainCheckpoint } from "../../../samplers/mcmc.ts";
import { toTable } from "../../../tables/input.ts";
import {
  allMissing,
  batchMeans,
  countIndicators,
  expectMeans,
  truncatedPoisson,
} from "../../support/chains.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { build, denseLogLik, lattice, MODEL, simulated, VARIANTS, withGaps } from "./fixtures.ts";

const rows = withGaps(await simulated(81));

/** The estimates, moved a little along a random direction that keeps to the model. */
function nudged(estimates, { sharedTime }, random: Random, step: number) {
  const noise = () => step * random.normal();
  const symmetric = (matrix) => {
    const shifts = matrix.map((row) => row.map(noise));
    return matrix.map((row, i) => row.map((value, j) => value + shifts[i][j] + shifts[j][i]));
  };
  const timeCovariances = estimates.timeCovariances.map((matrix) => {
    const b = matrix[0][1] + noise();
    return estimates.autocorrelations
      ? matrix.map((row, s) => row.map((_, t) => b ** Math.abs(s - t)))
      : symmetric(matrix);
  });
  const weight = estimates.weights[0] + noise();
  return {
    weights: [weight, 1 - weight],
    means: estimates.means.map((mean) => mean.map((row) => row.map((value) => value + noise()))),
    timeCovariances: sharedTime ? [timeCovariances[0], timeCovariances[0]] : timeCovariances,
    variableCovariances: estimates.variableCovariances.map(symmetric),
  };
}

describe.each(VARIANTS)("with missing cells and a %s time covariance", (name, options) => {
  test("EM stops where the likelihood of the observed cells is flat", async () => {
    const { estimates, criteria } = await fit(
      { model: { ...MODEL, ...options }, method: { tolerance: 1e-11, starts: 3 } },
      rows,
    );
    assertClose(criteria.logLik, denseLogLik(estimates, rows), { absolute: 1e-8 });
    expect(criteria.df).toBe(
      19 + { unstructured: 10, "shared unstructured": 5, "AR(1)": 2, "shared AR(1)": 1 }[name],
    );
    for (const direction of range(3)) {
      const [up, down] = [1e-5, -1e-5].map((step) =>
        denseLogLik(nudged(estimates, options, new Random(direction), step), rows),
      );
      expect(Math.abs(up - down) / 2e-5).toBeLessThan(1e-3);
    }
  });

  test.each(["em", "vb"])("the objective of %s never falls", (method) => {
    const model = build(options, rows, method);
    model.start({ labels: Int32Array.from(range(81), (i) => i % 2) }, new Random(1));
    const ascent = new Ascent(model, method);
    const objectives = range(80).map(() => ascent.iterate());
    expect(Math.min(...objectives.slice(1).map((value, i) => value - objectives[i]))).toBeGreaterThan(-1e-9);
    expect(objectives[79]).toBeGreaterThan(objectives[0] + 10);
  });
});

const SIDE = { df: 8, hyperDf: 12, hyperScale: 0.25 };
const priorsOf = ({ timeCovariance }) => ({
  mean: { center: 0, variance: 0.5 },
  variables: SIDE,
  ...(!timeCovariance && { time: SIDE }),
});

test.each([VARIANTS[0], VARIANTS[2]])("the ELBO lies just below the evidence (%s)", async (_, options) => {
  const random = new Random("evidence");
  const few = range(6).map((line) => ({
    unit: line % 2,
    time: 1 + (line % 3),
    a: random.normal(),
    b: line ? random.normal() : null,
  }));
  const covariance = (size: number) => {
    const [kernel, nothing] = [new WishartPrecision(size), identity(size, 0)];
    kernel
      .given({ df: SIDE.hyperDf, rate: identity(size, 1 / (2 * SIDE.hyperScale)) }, 0, nothing)
      .draw({ random });
    kernel.given({ df: SIDE.df, rate: kernel.value.slice() }, 0, nothing).draw({ random });
    invert(kernel.value, kernel.value, size);
    return toRows(kernel.value, size, size);
  };
  const logLiks = range(8000).map(() => {
    const b = 2 * random.uniform() - 1;
    const time = options.timeCovariance
      ? range(3).map((s) => range(3).map((t) => b ** Math.abs(s - t)))
      : covariance(3);
    const means = [range(2).map(() => range(3).map(() => Math.sqrt(0.5) * random.normal()))];
    return denseLogLik(
      { weights: [1], means, timeCovariances: [time], variableCovariances: [covariance(2)] },
      few,
    );
  });
  const { criteria } = await fit(
    { model: { ...MODEL, ...options, clusters: 1, priors: priorsOf(options) }, method: { type: "vb" } },
    few,
  );
  const gap = logSumExp(logLiks) - Math.log(logLiks.length) - criteria.elbo;
  expect(gap).toBeGreaterThan(0);
  expect(gap).toBeLessThan(3);
});

const SPATIAL = ["spatial", { timeCovariance: "ar1", neighbors: lattice(2) }];

test.each([...VARIANTS, SPATIAL])(
  "with the likelihood off, the sampler keeps to the priors (%s)",
  async (_, options) => {
    const parsed = schema.parse({
      ...MODEL,
      ...options,
      clusters: { max: 4, rate: 2 },
      priors: priorsOf(options),
    });
    const data = { ...prepareMatrices(parsed, toTable(await simulated(4)), "mcmc"), gaps: allMissing(4, 6) };
    const candidate = { clusters: 4, inferred: true };
    const workspace = { heap: new Heap(), method: "mcmc", team: new Team() } as const;
    const components = new MatrixComponents(data, slotsOf(candidate, "mcmc"), workspace);
    const spatial =
      data.graph &&
      ((mixture) => new SpatialWeights(workspace.heap, mixture, data.graph, components.strength, 6));
    const model = new MixtureModel(components, data, candidate, workspace, spatial);
    const { rows: variables, columns: time } = components.sides;
    const ofSide = ({ prior, precisions, size }) => [
      prior.rate[0] / 6,
      dot(prior.rate, precisions[0]) / (8 * size),
    ];
    const ofField = (field, strength) => {
      const roughness = sum(lattice(2).map(([a, b]) => (field[a - 1] - field[b - 1]) ** 2));
      return [strength / 3, (dot(field, field, 4) + strength * roughness) / 4];
    };
    // Each is scaled to have the mean 1 under the prior.
    const scaled = () => [
      2 * (components.means[0][4] + data.origin[4]) ** 2,
      ...ofSide(variables),
      ...(time.coefficients ? [3 * time.coefficients[0] ** 2] : ofSide(time)),
      ...(spatial ? ofField(model.state["local.fields"], components.strength[0]) : []),
    ];
    const found = batchMeans(model, 6000, () => [...countIndicators(model, 4), ...scaled()]);
    expectMeans(found, [...truncatedPoisson(2, 4), ...scaled().map(() => 1)], 0.06);
  },
);

test.each([VARIANTS[0], ["spatial", { timeCovariance: "ar1", neighbors: lattice(9) }]])(
  "a chain resumed on a new model equals an unbroken one (%s)",
  (_, options) => {
    const fresh = () => build({ ...options, clusters: { max: 5, rate: 4 } }, rows, "mcmc");
    const start = () => ({ labels: new Int32Array(81) });
    const plan = {
      seed: 1,
      stream: [],
      warmup: 20,
      thin: 1,
      pilots: 1,
      inferred: true,
      start,
      width: (k) => 30 * k,
    };
    const whole = new Chain(fresh(), plan).advance(120);
    const pieces = [];
    let checkpoint: ChainCheckpoint | undefined;
    for (const sweeps of [7, 31, 32, 77, 120]) {
      const chain = new Chain(fresh(), plan, checkpoint);
      pieces.push(...chain.advance(sweeps));
      checkpoint = chain.checkpoint();
    }
    expect(pieces).toEqual([...whole]);
  },
);
