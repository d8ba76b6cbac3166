import { expect, test } from "vitest";
import { DESCRIPTIONS } from "../../models/descriptions.ts";
import { FAMILIES } from "../../models/registry.ts";
import { describeResult } from "../../src/cli/screen.ts";
import { reportFiles } from "../../src/node/report.ts";
import { load } from "../../src/node.ts";
import { labelerOf } from "../../src/result/labels.ts";
import { methodsOf } from "../../src/result/methods.ts";
import { faithful, pbc } from "../support/data.ts";
import { fit } from "../support/run.ts";

const outcomes = {
  bilirubin: {
    family: "normal",
    response: "log(bilirubin)",
    common: "age_years * sex",
    perCluster: "poly(years, 2)",
  },
  platelet: { family: "poisson", common: "sex", perCluster: "years", random: "1 + years" },
  edema_level: { family: "nominal", random: "0" },
  hepatomegaly: { family: "ordinal", random: "0" },
};
const panel = fit(
  {
    model: { type: "longitudinal", unit: "id", clusters: 1, outcomes },
    method: { type: "mcmc", chains: 2, warmup: 10, draws: 12, checks: false },
    seed: 7,
  },
  pbc().slice(0, 120),
);
const gaussian = (clusters, method = {}) =>
  fit(
    {
      model: { type: "gaussian", columns: ["eruptions", "waiting"], clusters, structure: "VVV" },
      method: { starts: 2, checks: false, ...method },
    },
    faithful(),
  );

test("every parameter has words of its own, and only a lone term is called a change", async () => {
  const result = await panel;
  const labelOf = labelerOf(result);
  const names = Object.keys(result.summary);
  expect(names.filter((name) => labelOf(name) === name)).toEqual([]);
  expect(new Set(names.map(labelOf)).size).toBe(names.length);
  const expected = {
    "beta.platelet.years[2]": "platelet: change per year (log scale), cluster 2",
    "beta.platelet.sexm": "platelet: sex = m against f (log scale)",
    "beta.bilirubin.poly(years,2)2": "log(bilirubin): quadratic term in years",
    "beta.bilirubin.age_years": "log(bilirubin): main effect of age_years",
    "beta.edema_level.level2.intercept": "edema_level: 2 against 0, intercept (logit scale)",
    "re_sd.platelet.years": "platelet: SD of the random slope on years",
  };
  expect(Object.keys(expected).map(labelOf)).toEqual(Object.values(expected));
});

test("the methods paragraph states the fit, and lists just the works that it cites", async () => {
  const { text, references } = methodsOf(await panel, "1.2.3");
  expect(text).toMatch(
    /to 120 rows.*Poisson model with a log link.*variance 10.*2 chains of 12 draws after 10 .*fixed at 1.*did not pass.*not checked.*latentmix 1\.2\.3 with seed 7/,
  );
  expect(text).not.toMatch(/mixture|relabeled|weights/);
  expect(references.map((entry) => entry.split(/[ ,]/)[0])).toEqual(["Vehtari", "Vávra", "latentmix"]);

  const compared = methodsOf(await gaussian([1, 2])).text;
  expect(compared).toMatch(
    /EM algorithm.*2 candidates with 1 and 2 clusters by BIC, and chose 2 clusters.* converged/,
  );
  expect(compared).not.toContain("priors");
  for (const [type, { describe }] of Object.entries(FAMILIES))
    expect(describe ?? DESCRIPTIONS[type], type).toBeDefined();
});

test("a run folder of the first release gets the words too", async () => {
  const files = await reportFiles(await load("test/fixtures/format-1/longitudinal"), {});
  expect(files["report.html"]).toMatch(
    /log\(bilirubin\): linear term in years, cluster 1 <span class="raw">beta\.bilirubin\.poly.*We fitted a finite mixture/s,
  );
});

test("a fit with one cluster prints its estimates", async () => {
  expect(describeResult(await panel)).toMatch(/Estimates\n +mean +sd +2\.5% +97\.5%.*beta\.platelet\.years/s);
  expect(describeResult(await gaussian(1))).toMatch(/Estimates\n.*means\[1\] +3\.49 +70\.9/s);
});
