import { test } from "vitest";
import { readRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

test("the galaxies' number of t components has the posterior of an independent sampler", async () => {
  const model = {
    type: "student-t",
    columns: ["velocity"],
    clusters: { max: 30, rate: 1 },
    degreesOfFreedom: 4,
    priors: { type: "richardson-green" },
  };
  const method = { chains: 4, warmup: 2000, draws: 2500, thin: 20 };
  const { clusterCount } = await fit({ model, method }, readRows("examples/galaxies/galaxies.csv"));
  const found = [2, 3, 4, 5, 6, 7].map((count) => clusterCount.total[count] ?? 0);
  assertClose(found, [0.059, 0.208, 0.606, 0.114, 0.012, 0.001], { absolute: 0.02 });
});
