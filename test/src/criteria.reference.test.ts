import { expect, test } from "vitest";
import { describeWithShared, reference, sharedRows } from "../support/data.ts";
import { fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

describeWithShared("the table of counts on Paquid", () => {
  const course = "age65 + I(age65^2)";
  const model = {
    type: "longitudinal",
    unit: "ID",
    clusters: [1, 2, 3],
    vary: [],
    outcomes: { normMMSE: { family: "normal", common: "CEP", perCluster: course, random: `1 + ${course}` } },
  };

  test.each([{ type: "vb" }, { type: "mcmc", draws: 2000 }])(
    "$type agrees with lcmm, and chooses two",
    async (method) => {
      const { clusters, selection } = await fit(
        { model, method: { ...method, checks: false } },
        sharedRows("fetched/paquid.csv"),
      );
      expect(clusters).toBe(2);
      for (const { G, loglik, npm, entropy } of reference("latent-class-peers").paquid.fits) {
        const { criteria } = selection[G - 1];
        expect(criteria.parameters).toBe(npm);
        assertClose(criteria.logLik, loglik, { absolute: 1 });
        assertClose(criteria.entropy, entropy, { absolute: 0.05 });
      }
    },
  );
});
