import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { simulate } from "../../../src/verbs/simulate.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const random = new Random(1, "terms");
const rows = range(200).map((row) => {
  const [id, visit] = [Math.floor(row / 10), row % 10];
  const treated = id % 2 === 0 ? "yes" : "no";
  const [curve, line] = [0.05 * (visit - 4) ** 3, (treated === "yes" ? 1 : 2) * visit];
  return {
    id,
    treated,
    visit,
    year: 2010 + visit,
    curve: curve + 0.1 * random.normal(),
    line: line + 0.1 * random.normal(),
  };
});

function fitted(outcomes, start?) {
  const model = { type: "longitudinal", unit: "id", clusters: 1, outcomes };
  return fit({ model, method: { type: "vb", checks: false, start } }, rows);
}
const meansOf = ({ summary }, pattern) =>
  Object.entries(summary).flatMap(([name, { mean }]) => (pattern.test(name) ? [mean] : []));

test("a yes/no column has a slope for each level, in simulated data too", async () => {
  const result = await fitted({ line: { family: "normal", common: "treated:visit", random: "0" } });
  assertClose(meansOf(result, /treated(no|yes):visit/), [2, 1], { absolute: 0.02 });
  expect(new Set((await simulate(result)).map(({ treated }) => treated))).toEqual(new Set(["yes", "no"]));
});

test("a cubic in the calendar year is the cubic in the centered year", async () => {
  const cubic = (t) => ({
    curve: { family: "normal", perCluster: `${t} + I(${t}^2) + I(${t}^3)`, random: "0" },
  });
  const [calendar, centered] = [await fitted(cubic("year")), await fitted(cubic("visit"))];
  assertClose(calendar.criteria.evidence, centered.criteria.evidence, { absolute: 1e-3 });
  const [a, b, c, d] = meansOf(calendar, /intercept|year/);
  const course = range(10).map(
    (visit) => a + (2010 + visit) * (b + (2010 + visit) * (c + (2010 + visit) * d)),
  );
  assertClose(
    course,
    range(10).map((visit) => 0.05 * (visit - 4) ** 3),
    { absolute: 0.1 },
  );
  const again = await fitted(cubic("year"), { parameters: calendar.estimates });
  assertClose(again.criteria.evidence, calendar.criteria.evidence, { absolute: 1e-3 });
  const twice = { curve: { family: "normal", perCluster: "year + I(year^2) + I((year - 0.1)^2)" } };
  await expectInputError(fitted(twice), "collinear");
});
