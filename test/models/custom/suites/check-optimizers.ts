import { expect, test } from "vitest";
import { sum } from "../../../../core/arrays.ts";
import * as library from "../../../../src/index.ts";
import { describeWithShared, readJson, sharedPath } from "../../../support/data.ts";
import { assertClose } from "../../../support/statistics.ts";
import { bugs } from "./bugs.ts";
import { posteriordb } from "./posteriordb.ts";

const SLOW = /^(epil|oxford|lsat|orange|mcycle|hudson|one_comp|bball|low_dim)/;

/** The log-likelihood and the residual sd from R's nlme::lme with method = "ML". */
const MIXED_MODELS = {
  rats: [-554.166872, "sigma", 6.014612],
  dyes: [-163.66353, "sigma_within", 49.510099],
  birats: [-548.028662, "sigma", 6.014674],
};
/** The peak by R's optim, with each plate's effect integrated out by `integrate`. */
const SEEDS = { logLik: -53.757421, alpha2: 1.337042, sigma: 0.23624 };

async function checkEm(name, em, vb, data) {
  const { logLik } = em.criteria;
  if (name in MIXED_MODELS) {
    const [expected, sd, value] = MIXED_MODELS[name];
    assertClose(logLik, expected, { absolute: 1e-4 });
    assertClose(em.estimates[sd], value, { relative: 1e-3 });
    expect(em.warnings).toEqual([]);
    return;
  }
  if (name === "seeds") {
    assertClose(logLik, SEEDS.logLik, { absolute: 0.01 });
    for (const key of ["alpha2", "sigma"]) assertClose(em.estimates[key], SEEDS[key], { absolute: 0.01 });
  }
  if (em.warnings.some((warning) => /lower bound|no peak/.test(warning))) return;
  const logLikAt = async (result) => sum((await library.predict(result, data)).logLik[0]);
  assertClose(logLik, await logLikAt(em), { absolute: 1e-5 });
  expect(logLik).toBeGreaterThan(await logLikAt(vb));
}

/** With default settings, `vb` has each mean within half an sd or warns, and `em` has the right logLik or says that it may not. */
export function testOptimizers(slow: boolean) {
  for (const [suite, models] of Object.entries({ bugs: bugs(library), posteriordb: posteriordb(library) })) {
    describeWithShared(suite, () => {
      test.each(Object.entries(models).filter(([name]) => SLOW.test(name) === slow))(
        "vb and em fit %s",
        async (name, model) => {
          const [data, { variables }] = ["data", "reference"].map((kind) =>
            readJson(sharedPath(`data/fetched/suites/${suite}/${name}.${kind}.json`)),
          );
          const vb = await library.fit({ model, method: { type: "vb" }, seed: 1 }, data);
          const em = await library.fit({ model, method: { type: "em" }, seed: 1 }, data);
          expect([...vb.verdict.problems, ...em.verdict.problems]).toEqual([]);
          const gaps = Object.entries(variables).map(
            ([quantity, { mean, sd }]) => Math.abs(vb.summary[quantity].mean - mean) / sd,
          );
          const { paretoK } = vb.criteria;
          console.log(
            `${name}: Pareto k ${paretoK.toFixed(2)}, means within ${Math.max(...gaps).toFixed(2)} sd`,
          );
          if (paretoK > 0.7) expect(vb.warnings.join()).toContain('Use "mcmc"');
          else expect(Math.max(...gaps)).toBeLessThan(0.5);
          await checkEm(name, em, vb, data);
        },
      );
    });
  }
}
