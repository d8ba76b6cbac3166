import { expect } from "vitest";
import { mean } from "../../../core/arrays.ts";
import { reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const cause = (event) => ({
  family: "event",
  time: "exit",
  status: "cause",
  entry: "entry",
  event,
  common: "x",
});
const joint = {
  type: "longitudinal",
  unit: "id",
  time: "time",
  clusters: 2,
  vary: ["shape"],
  outcomes: {
    marker: { family: "normal", common: "x", perCluster: "time", random: "1 + time" },
    relapse: cause("relapse"),
    death: cause("death"),
  },
};

/** Fits a marker and two causes with late entry by the method, and compares the fit with lcmm's. */
export async function expectTwoCauses(type) {
  const { estimates, probabilityOfLarger, logLik } = reference("joint");
  const result = await fit(
    { model: joint, method: { type, checks: false } },
    sharedRows("simulated/joint.csv"),
  );
  expect(result.verdict.problems).toEqual([]);
  for (const [name, { mle, se }] of Object.entries(estimates))
    assertClose(result.summary[name].mean, mle, { absolute: se }, name);
  expect(
    mean(result.probabilities.map(([first], i) => Math.abs(first - probabilityOfLarger[i]))),
  ).toBeLessThan(0.02);
  assertClose(result.criteria.logLik, logLik, { absolute: 2 });
}
