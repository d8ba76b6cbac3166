import { test } from "vitest";
import { drawsOf } from "../../diagnostics/draws.ts";
import { logLikelihoodOf } from "../../src/export/log-likelihood.ts";
import { toTable } from "../../tables/input.ts";
import { expectInputError, fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

test("the exported log-likelihood is each unit's density in each draw, as often as the unit counts", async () => {
  const data = { y: [0.3, 1.9, -0.7, 1.1, 2.4], w: [1, 2, 1, 1, 1] };
  const model = { type: "gaussian", columns: ["y"], clusters: 1, structure: "VII", caseWeights: "w" };
  const result = await fit({ model, method: { type: "mcmc", chains: 2, warmup: 10, draws: 6 } }, data);
  const { draws } = result;
  const [means, sds] = [/^mean/, /^sd/].map((stem) =>
    drawsOf(
      draws,
      draws.names.findIndex((name) => stem.test(name)),
    ),
  );
  const expected = [...means].flatMap((mean, s) =>
    [0.3, 1.9, 1.9, -0.7, 1.1, 2.4].map(
      (y) => -((y - mean) ** 2 / sds[s] ** 2 + Math.log(2 * Math.PI * sds[s] ** 2)) / 2,
    ),
  );
  assertClose((await logLikelihoodOf(result, draws, toTable(data))).values, expected, { absolute: 1e-9 });
  await expectInputError(logLikelihoodOf(result, draws, toTable({ y: [1, 2], w: [1, 1] })), "other units");
});
