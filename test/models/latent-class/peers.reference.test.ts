import { expect, test } from "vitest";
import { fit } from "../../../src/index.ts";
import { describeWithShared, reference, sharedRows } from "../../support/data.ts";
import { assertClose } from "../../support/statistics.ts";

async function expectOptimum(rows, model, { clusters, logLik, df, gSquared }) {
  const spec = { model: { type: "latent-class", clusters, ...model }, seed: 1 };
  const { criteria, goodnessOfFit } = await fit(spec, rows, { threads: 1 });
  expect(criteria.logLik).toBeGreaterThan(logLik - 0.01);
  expect(criteria.df).toBe(df);
  assertClose(goodnessOfFit.gSquared, gSquared, { absolute: 0.02, relative: 1e-5 });
}

describeWithShared("the optima of poLCA, with default starts", () => {
  test.each(["carcinoma", "gss82"])("%s with 1 to 4 classes", async (name) => {
    const rows = sharedRows(`fetched/${name}.csv`);
    for (const peer of reference("latent-class-peers")[name])
      await expectOptimum(rows, { columns: Object.keys(rows[0]).slice(1) }, peer);
  });

  test("the election data, with gaps and with a covariate", async () => {
    const { election, electionByParty } = reference("latent-class-peers");
    const rows = sharedRows("fetched/election.csv");
    const columns = Object.keys(rows[0]).slice(0, 12);
    await expectOptimum(rows, { columns }, election.fits[0]);
    const complete = rows.filter((row) => [...columns, "PARTY"].every((name) => row[name] !== null));
    await expectOptimum(complete, { columns, membership: "PARTY" }, electionByParty.fits[0]);
  });
});
