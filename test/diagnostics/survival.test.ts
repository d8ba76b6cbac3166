import { expect, test } from "vitest";
import { kaplanMeier } from "../../diagnostics/survival.ts";

const times = [1, 2, 2, 3, 4, 5, Number.NaN];
const causes = [1, 2, 0, 0, 1, 0, 1];
const closeTo = (values) => values.map((value) => expect.closeTo(value, 12));

test("the curves are those worked out by hand, with a tie between an event and a censoring", () => {
  const steps = kaplanMeier({ times, causes }, 2);
  expect(steps.map(({ time, atRisk }) => `${time}: ${atRisk}`)).toEqual(["1: 6", "2: 5", "4: 2"]);
  expect(steps.map(({ survival }) => survival)).toEqual(closeTo([5 / 6, 2 / 3, 1 / 3]));
  expect(steps[2].incidence).toEqual(closeTo([1 / 2, 1 / 6]));
});

test("a weight of 2 equals a repeated unit", () => {
  expect(kaplanMeier({ times, causes, weights: [1, 2, 1, 1, 1, 1, 1] }, 2)).toEqual(
    kaplanMeier({ times: [...times, 2], causes: [...causes, 2] }, 2),
  );
});

test("a unit is at risk only after its entry", () => {
  const steps = kaplanMeier({ times, causes, entries: [0, 0, 0, 1, 2, 3, 0] }, 2);
  expect(steps.map(({ atRisk }) => atRisk)).toEqual([3, 3, 2]);
});
