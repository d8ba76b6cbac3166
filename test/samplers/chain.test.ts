import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { Team } from "../../core/team.ts";
import { familyOf } from "../../models/registry.ts";
import { Chain } from "../../samplers/mcmc.ts";
import { toTable } from "../../tables/input.ts";
import { panel } from "../models/longitudinal/models.ts";
import { iris, readRows } from "../support/data.ts";

const rows = readRows("examples/panel/panel.csv").map((row) => ({ ...row, x: row.id % 3 }));

test.each([
  ["a panel with pilot runs and covariates on membership", panel(2, { membership: "x" }), rows],
  ["a panel with an inferred count", panel({ max: 4 }, { vary: ["sigma", "randomCovariance"] }), rows],
  [
    "a Gaussian mixture",
    { type: "gaussian", columns: ["Sepal.Length", "Petal.Length"], clusters: 3, structure: "EVE" },
    iris(),
  ],
])("a chain on %s is the same when every sweep runs on a new model", (_, model, data) => {
  const family = familyOf(model.type);
  const problem = family.prepare(family.schema.parse(model), toTable(data), "mcmc");
  const [candidate] = problem.candidates;
  const plan = {
    seed: 1,
    stream: [],
    warmup: 80,
    thin: 2,
    pilots: 2,
    inferred: candidate.inferred,
    start: (_, random) => ({
      labels: Int32Array.from(problem.units, () => random.integer(candidate.clusters)),
    }),
    width: (clusters) => family.sampling.quantities({ ...problem, ...candidate, clusters }).length,
  };
  const advance = (sweeps, checkpoint) =>
    withHeap((heap) => {
      const chain = new Chain(
        problem.build(candidate, { heap, method: "mcmc", team: new Team() }),
        plan,
        checkpoint,
      );
      return { draws: [...chain.advance(sweeps)], checkpoint: chain.checkpoint() };
    });
  const unbroken = advance(100);
  let checkpoint: unknown;
  const draws = range(100).flatMap((sweep) => {
    const slice = advance(sweep + 1, checkpoint);
    checkpoint = slice.checkpoint;
    return slice.draws;
  });
  expect(draws.length).toBeGreaterThan(100);
  expect(draws).toEqual(unbroken.draws);
  expect(checkpoint).toEqual(unbroken.checkpoint);
});
