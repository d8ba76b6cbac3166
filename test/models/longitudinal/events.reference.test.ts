import { expect, test } from "vitest";
import { describeWithShared, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { expectTwoCauses } from "./two-causes.ts";

const course = "age65 + I(age65^2)";
const paquid = (clusters) => ({
  type: "longitudinal",
  unit: "ID",
  time: "age",
  clusters,
  vary: ["shape"],
  outcomes: {
    normMMSE: { family: "normal", common: "CEP", perCluster: course, random: `1 + ${course}` },
    dementia: { family: "event", time: "agedem", status: "dem", entry: "age_init", common: "CEP + male" },
  },
});

describeWithShared("joint models against lcmm", () => {
  test("two causes with late entry, by vb", () => expectTwoCauses("vb"));

  test.each([
    [1, { type: "vb" }],
    [2, { type: "vb", starts: 4 }],
    [2, { chains: 1, warmup: 800, draws: 1000 }],
  ])("dementia in Paquid, with %i clusters by %j", async (clusters, method) => {
    const rows = sharedRows("fetched/paquid.csv").filter(({ agedem, age_init }) => agedem > age_init);
    const { criteria } = await fit({ model: paquid(clusters), method: { ...method, checks: false } }, rows);
    const { loglik, npm } = reference("latent-class-peers").paquidJoint.fits[clusters - 1];
    expect(criteria.parameters).toBe(npm);
    expect(criteria.logLik).toBeGreaterThan(loglik - 2);
  });
});

/** From R's survival 3.8-12: survreg, turned to log hazards, and a Poisson glm on survSplit. Each is an estimate and its error. */
const REGRESSIONS = {
  weibull: {
    logLik: -428.76951,
    "beta.death.intercept": [-6.449225, 0.476677],
    "beta.death.age_years": [0.044508, 0.007356],
    "beta.death.log(bilirubin)": [1.060281, 0.088369],
    "shape.death": [1.432395, 0.100902],
  },
  piecewise: {
    logLik: -424.60475,
    "beta.death.intercept": [-6.394752, 0.465594],
    "beta.death.age_years": [0.044955, 0.007409],
    "beta.death.log(bilirubin)": [1.090664, 0.090073],
    "beta.death.period2": [0.749646, 0.224438],
    "beta.death.period3": [0.965176, 0.273465],
    "beta.death.period4": [1.597164, 0.294531],
  },
};

describeWithShared("an event alone, in one cluster", () => {
  const cases = Object.keys(REGRESSIONS).flatMap((baseline) =>
    ["mcmc", "vb"].map((type) => [baseline, type]),
  );
  test.each(cases)("%s by %s agrees with R", async (baseline, type) => {
    const death = {
      family: "event",
      time: "followup_days / 365.25",
      status: "status",
      event: "dead",
      common: "age_years + log(bilirubin)",
      baseline,
    };
    const outcomes = { death: { ...death, ...(baseline === "piecewise" && { knots: [2, 5, 8] }) } };
    const rows = sharedRows("debian/pbcseq.csv").filter(({ day }) => day === 0);
    const result = await fit(
      { model: { type: "longitudinal", unit: "id", clusters: 1, outcomes }, method: { type, checks: false } },
      rows,
    );
    const { logLik, ...estimates } = REGRESSIONS[baseline];
    expect(Object.keys(result.summary).sort()).toEqual(Object.keys(estimates).sort());
    assertClose(result.criteria.logLik, logLik, { absolute: 0.1 });
    for (const [name, [mle, se]] of Object.entries(estimates)) {
      assertClose(result.summary[name].mean, mle, { absolute: 0.25 * se }, name);
      if (type === "mcmc") assertClose(result.summary[name].sd, se, { relative: 0.1 }, `sd of ${name}`);
    }
  });
});
