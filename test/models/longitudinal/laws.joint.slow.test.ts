import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { FreeParameter } from "../../../priors/free-parameter.ts";
import { breakMethod } from "../../support/broken.ts";
import { driftOf, LAW_MODELS, Z_LIMIT } from "./joint-distribution.ts";

const [counts, continuous] = Object.values(LAW_MODELS);

test.each([
  ["shape", counts, "count"],
  ["zero", counts, "grade"],
  ["shape", continuous, "amount"],
  ["df", continuous, "normal"],
  ["precision", continuous, "share"],
  ["skew", continuous, "grade"],
  ["sigma", continuous, "count"],
])("the test fails when the prior of %s loses its Jacobian (%#)", (name, model, outcome) => {
  breakMethod(FreeParameter.prototype, "logPrior", function (logPrior, u) {
    const logJacobian =
      this.declared.domain === "probability"
        ? u - 2 * Math.log1p(Math.exp(u))
        : this.declared.prior.power * u;
    return logPrior(u) - (this.declared.name === name ? logJacobian : 0);
  });
  const alone = { ...model, outcomes: { [outcome]: model.outcomes[outcome] } };
  expect(driftOf(alone, 2400, (gibbs) => range(10).map(() => gibbs.sweep())).z).toBeGreaterThan(Z_LIMIT);
});
