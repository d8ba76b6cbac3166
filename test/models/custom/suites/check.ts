import { expect, test } from "vitest";
import { drawsOf } from "../../../../diagnostics/draws.ts";
import { summarizeQuantity } from "../../../../diagnostics/summary.ts";
import * as library from "../../../../src/index.ts";
import { describeWithShared, readJson, sharedPath } from "../../../support/data.ts";
import { bugs } from "./bugs.ts";
import { posteriordb } from "./posteriordb.ts";

/** These take from ten seconds to some minutes. */
const SLOW = /^(epil|oxford|lsat|mcycle|hudson|one_comp)/;

/** The distance of a mean, or of the mean of a function of the draws, from what is expected, in standard errors. */
function score(result, name, change, expected, error) {
  const draws = drawsOf(result.draws, result.draws.names.indexOf(name)).map(change);
  const { mean, mcseMean } = summarizeQuantity(draws, result.draws.chains);
  return Math.abs(mean - expected) / Math.hypot(mcseMean, error);
}

function scoresOf(result, name, { mean, sd, mcse_mean, mcse_sd, quantiles, ess_bulk }, byQuantiles) {
  if (byQuantiles)
    return [0.05, 0.5, 0.95].map((p, i) =>
      score(result, name, (x) => Number(x <= quantiles[i]), p, Math.sqrt((p * (1 - p)) / ess_bulk)),
    );
  const location = score(result, name, (x) => x, mean, mcse_mean);
  return mcse_sd
    ? [location, score(result, name, (x) => (x - mean) ** 2, sd * sd, 2 * sd * mcse_sd)]
    : [location];
}

/** With default settings, each model passes its verdict and has the means and sds of its reference. */
export function testSuites(slow: boolean) {
  for (const [suite, models] of Object.entries({ bugs: bugs(library), posteriordb: posteriordb(library) })) {
    describeWithShared(suite, () => {
      test.each(Object.entries(models).filter(([name]) => SLOW.test(name) === slow))(
        "%s has the reference posterior",
        async (name, model) => {
          const [data, { variables }] = ["data", "reference"].map((kind) =>
            readJson(sharedPath(`data/fetched/suites/${suite}/${name}.${kind}.json`)),
          );
          const result = await library.fit({ model, seed: 1 }, data);
          expect(result.verdict.problems).toEqual([]);
          for (const [quantity, expected] of Object.entries(variables))
            for (const z of scoresOf(
              result,
              quantity,
              expected,
              name === "eyes" && quantity.startsWith("lambda"),
            ))
              expect(z, quantity).toBeLessThan(4.5);
        },
      );
    });
  }
}
