import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { expectInputError, fit } from "../../support/run.ts";

const death = { family: "event", time: "exit", status: "state", event: "dead" };
const rows = range(24).flatMap((id) =>
  range(2).map((time) => ({
    id: `p${id}`,
    time,
    y: Math.sin(id + 3 * time),
    x: id % 3,
    entry: 0.5,
    exit: 2 + (id % 7),
    state: id % 2 ? "dead" : "alive",
  })),
);
const edited = (row, cells) =>
  rows.map((own, i) => (i === row || (row < 0 && i < 2) ? { ...own, ...cells } : own));
const fitOf = (event, data = rows, more = {}) => {
  const outcomes = { y: { family: "normal" }, death: { ...death, ...event }, ...more.outcomes };
  const model = { type: "longitudinal", unit: "id", time: "time", clusters: 1, ...more, outcomes };
  return fit({ model, method: { type: "vb", checks: false } }, data);
};

test.each([
  [
    "an exit before the entry",
    { entry: "entry" },
    edited(-1, { exit: 0.2 }),
    /row 1, column "exit": unit "p0" exits at 0.2, before its entry/,
  ],
  ["a negative time", {}, edited(-1, { exit: -1 }), /column "exit": the time of unit "p0" is negative/],
  [
    "a status that changes",
    {},
    edited(3, { state: "alive" }),
    /row 4, column "state": the value changes within unit "p1"/,
  ],
  [
    "a covariate that changes",
    { common: "x" },
    edited(3, { x: 9 }),
    /column "x": the value changes within unit "p1"/,
  ],
  [
    "an event that never occurs",
    { event: "died" },
    rows,
    /"died" never occurs in the column "state", which has "alive", "dead"/,
  ],
  ["a status in words without an event", { event: undefined }, rows, /1 or yes never occurs/],
  ["a missing entry", { entry: "entry" }, edited(-1, { entry: null }), /unit "p0" has no time of entry/],
  ["a knot past the last exit", { baseline: "piecewise", knots: [3, 20] }, rows, /knot 20 is out of place/],
  ["a random slope", { random: "1 + time" }, rows, /no random slope/],
  ["no status", { status: undefined }, rows, /needs "time".*"status"/],
  ["a marker's key", { trials: 3 }, rows, /event has no "trials"/],
])("%s is refused", async (_, event, data, message) => {
  await expectInputError(fitOf(event, data), message);
});

test("competing risks must not count one status twice", async () => {
  await expectInputError(fitOf({}, rows, { outcomes: { again: death } }), /both count the status "dead"/);
});

test("late entry needs a fixed count", async () => {
  await expectInputError(
    fitOf({ entry: "entry" }, rows, { clusters: { max: 3 } }),
    /model.clusters.*late entry/,
  );
});

test("visits after the event, and a unit with no status, are named", async () => {
  const data = rows.map((row) => ({ ...row, ...{ p1: { exit: 0.5 }, p2: { state: null } }[row.id] }));
  const { warnings } = await fitOf({}, data);
  expect(warnings.join(" ")).toMatch(/visits after the event "death" in 1 unit: "p1"/);
  expect(warnings.join(" ")).toMatch(/status of "death" is missing for 1 unit.*"p2"/);
});

test("an event's columns may be given once, and its status as yes and no", async () => {
  const repeated = await fitOf({ common: "x" });
  const once = rows.map((row) => (row.time === 0 ? { ...row, exit: null, state: null, x: null } : row));
  expect((await fitOf({ common: "x" }, once)).summary).toEqual(repeated.summary);
  const words = rows.map((row) => ({ ...row, state: row.state === "dead" ? "Yes" : "no" }));
  expect((await fitOf({ common: "x", event: undefined }, words)).summary).toEqual(repeated.summary);
});
