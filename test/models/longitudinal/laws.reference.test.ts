import { expect, test } from "vitest";
import { describeWithShared, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const NAMES = ["negbin", "zip", "zinb", "binomial", "student", "gamma", "beta", "censored"];

describeWithShared("outcome laws against maximum likelihood", () => {
  const fitOf = (name, method) => {
    const { outcome } = reference("outcome-laws")[name];
    const model = { type: "longitudinal", unit: "id", clusters: 1, outcomes: { [name]: outcome } };
    return fit({ model, method }, sharedRows("simulated/outcome-laws.csv"));
  };
  const estimatesOf = (name) => Object.entries(reference("outcome-laws")[name].estimates);

  test.each(NAMES)("%s under mcmc", async (name) => {
    const { summary, verdict } = await fitOf(name, { chains: 2 });
    expect(verdict.problems).toEqual([]);
    expect(Object.keys(summary).sort()).toEqual(
      estimatesOf(name)
        .map(([key]) => key)
        .sort(),
    );
    for (const [key, { mle, se }] of estimatesOf(name)) {
      assertClose(summary[key].mean, mle, { absolute: 0.7 * se }, `mean of ${key}`);
      assertClose(summary[key].sd, se, { relative: 0.35 }, `sd of ${key}`);
    }
  });

  test.each(NAMES)("%s under vb", async (name) => {
    const { summary, verdict } = await fitOf(name, { type: "vb" });
    expect(verdict.problems).toEqual([]);
    for (const [key, { mle, se }] of estimatesOf(name))
      assertClose(
        summary[key].mean,
        mle,
        { absolute: (key.startsWith("beta.") ? 0.5 : 1) * se },
        `mean of ${key}`,
      );
  });

  test.each([
    ["epil", "subject", { family: "negative-binomial", response: "y", common: "lbase + trt + period" }],
    ["cbpp", "herd", { family: "binomial", response: "incidence", trials: "size", common: "factor(period)" }],
  ])("the coefficients of %s agree with glmmTMB's", async (name, unit, y) => {
    const model = { type: "longitudinal", unit, clusters: 1, outcomes: { y } };
    const { estimates } = await fit({ model, method: { chains: 2 } }, sharedRows(`debian/${name}.csv`));
    const expected = Object.values(reference("latent-class-peers")[name].fit.beta);
    expect(Object.keys(estimates.outcomes.y.beta)).toHaveLength(expected.length);
    Object.entries(estimates.outcomes.y.beta).forEach(([term, [mean]], j) => {
      assertClose(mean, expected[j].mle, { absolute: 0.5 * expected[j].se }, term);
    });
  });
});
