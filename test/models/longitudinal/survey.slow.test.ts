import { expect, test } from "vitest";
import { HOUSEHOLDS, surveyModel, surveySimulation, TRUE_CLUSTERS } from "../../../bench/survey.ts";
import { builtLibrary } from "../../support/run.ts";

test("both engines find the clusters of a tenth of the survey, and agree", async () => {
  const { fit, simulate, adjustedRandIndex } = await builtLibrary();
  const rows = await simulate(surveySimulation(Math.round(HOUSEHOLDS / 10)));
  const model = surveyModel({ max: 20 });
  const vb = await fit({ model, method: { type: "vb" }, seed: 1 }, rows);
  const mcmc = await fit({ model, method: { chains: 2, warmup: 100, draws: 300 }, seed: 1 }, rows);
  expect([vb.clusters, mcmc.clusters]).toEqual([TRUE_CLUSTERS, TRUE_CLUSTERS]);
  expect(adjustedRandIndex(vb.cluster, mcmc.cluster)).toBeGreaterThan(0.95);
});
