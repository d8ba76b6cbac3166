import { expect, test } from "vitest";
import { Heap } from "../../core/simd/heap.ts";
import { Team } from "../../core/team.ts";
import { gaussian } from "../../models/gaussian/family.ts";
import { toTable } from "../../tables/input.ts";
import { batchMeans, countIndicators } from "../support/chains.ts";
import { describeWithShared, readRows, reference } from "../support/data.ts";
import { assertClose } from "../support/statistics.ts";

describeWithShared("the galaxies under the prior of Richardson and Green", () => {
  test.each([
    ["normal_uniform_1_to_30", { prior: "uniform" }, 200_000],
    ["normal_poisson_1", { rate: 1 }, 400_000],
  ])("P(k | y) is that of %s", (name, prior, sweeps) => {
    const spec = {
      type: "gaussian",
      columns: ["velocity"],
      clusters: { max: 30, ...prior },
      priors: { type: "richardson-green" },
    };
    const problem = gaussian.prepare(
      gaussian.schema.parse(spec),
      toTable(readRows("examples/galaxies/galaxies.csv")),
      "mcmc",
    );
    const model = problem.build(problem.candidates[0], {
      heap: new Heap(),
      method: "mcmc",
      team: new Team(),
    });
    const found = batchMeans(model, sweeps, () => countIndicators(model, 14));
    assertClose(
      found.map(({ mean }) => mean),
      reference("galaxy-k").computed[name].p.slice(0, 14),
      { absolute: 0.02 },
    );
    expect(Math.max(...found.map(({ error }) => error))).toBeLessThan(0.006);
  });
});
