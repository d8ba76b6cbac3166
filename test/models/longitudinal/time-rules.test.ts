import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { preparePanel } from "../../../models/longitudinal/data.ts";
import { schema } from "../../../models/longitudinal/options.ts";
import { TimeFollower } from "../../../models/longitudinal/time/following.ts";
import { toTable } from "../../../tables/input.ts";

const round = (x, digits) => Number(x.toFixed(digits));
const VISITS = {
  regular: () => range(7),
  irregular: (random) => range(7).map((v) => v + 0.9 * random.uniform()),
  three: () => range(3),
};

/** Learns from columns that are functions of (t, unit), and gives `x` of the second unit at any time. */
function learned(visits, columns, stored = (t) => t) {
  const random = new Random(1);
  const units = range(60).map((id) => ({
    id,
    arm: id % 2,
    entry: 60 + 20 * random.uniform(),
    dose: random.uniform(),
    random,
  }));
  const rows = units.flatMap((unit) =>
    VISITS[visits](random).map((t) => ({
      id: unit.id,
      t: stored(t),
      y: random.normal(),
      ...Object.fromEntries(
        Object.entries<(t, unit) => unknown>(columns).map(([name, of]) => [name, of(t, unit)]),
      ),
    })),
  );
  const table = toTable(rows);
  const outcomes = { y: { family: "normal", perCluster: Object.keys(columns).join(" + ") } };
  const options = schema.parse({ type: "longitudinal", unit: "id", time: "t", clusters: 1, outcomes });
  const { encoding, warnings } = preparePanel(options, table);
  const follower = new TimeFollower({ options }, table, JSON.parse(JSON.stringify(encoding.timeRules)));
  const row = rows.findLastIndex(({ id }) => id === 1);
  return {
    at: (t) => follower.mover("x")(row, t),
    unit: units[1],
    kind: follower.ruleOf("x")?.kind,
    warnings,
  };
}

const age = (t, { entry }) => entry + t;
const PLAIN = {
  square: { x: (t) => t * t },
  "centered square": { x: (t) => (t - 2.2) ** 2 / 10 },
  cubic: { x: (t) => (t - 3) ** 3 - t },
  log: { x: (t) => Math.log(t + 1) },
  hinge: { x: (t) => Math.max(t - 2.5, 0) },
  plateau: { x: (t) => Math.min(t, 3) },
  indicator: { x: (t) => Number(t >= 3) },
  age: { x: age },
  "age squared": { x: (t, unit) => (age(t, unit) - 65) ** 2, age },
  "arm × time": { x: (t, { arm }) => arm * t, arm: (_, { arm }) => (arm ? "B" : "A") },
  "arm × time²": { x: (t, { arm }) => arm * t * t, arm: (_, { arm }) => arm },
  "dose × time": { x: (t, { dose }) => dose * (t - 1), dose: (_, { dose }) => dose },
  "time × a column outside the model": { x: (t, { arm }) => arm * t },
};

test.each(Object.entries(PLAIN))("%s is followed beyond the data, exact or rounded", (_, columns) => {
  for (const visits of ["regular", "irregular"]) {
    const exact = learned(visits, columns);
    for (const t of [1.5, 9]) expect(exact.at(t), visits).toBeCloseTo(columns.x(t, exact.unit), 6);
    const rounded = learned(visits, { ...columns, x: (t, unit) => round(columns.x(t, unit), 3) }, (t) =>
      round(t, 3),
    );
    expect(rounded.at(9), `${visits}, rounded`).toBeCloseTo(columns.x(9, rounded.unit), 1);
  }
});

test("an age in whole years is followed to within half a year", () => {
  const { at, unit } = learned("irregular", { x: (t, own) => Math.floor(age(t, own)) });
  expect(Math.abs(Number(at(9)) + 0.5 - age(9, unit))).toBeLessThan(0.5);
});

test("a curve with no plain rule is followed within the data only", () => {
  const x = (t) => round(Math.exp(-((t - 3) ** 2) / 4), 4);
  for (const visits of ["regular", "irregular"]) {
    const { at } = learned(visits, { x });
    expect(at(2)).toBeCloseTo(x(2), 2);
    expect(at(9)).toBeNull();
  }
});

test("a period is known inside each of its stretches", () => {
  const x = (t) => (t < 2 ? "early" : t < 5 ? "middle" : "late");
  for (const visits of ["regular", "irregular"])
    expect([0.5, 3.5, 5.5, 9].map(learned(visits, { x }).at)).toEqual(["early", "middle", "late", null]);
});

test("three times do not make a parabola of any three values", () => {
  for (const values of [
    [0, 0, 1],
    [0, 1, 0],
    [1, 2, 7],
  ]) {
    const { at } = learned("three", { x: (t) => values[t] });
    expect([0, 1, 2, 6].map(at)).toEqual([...values, null]);
  }
});

test.each([
  ["noise", (_, { random }) => random.normal()],
  ["a noisy trend", (t, { random, entry }) => round(entry + t + 2 * random.normal(), 0)],
  ["a rare event", (_, { random }) => Number(random.uniform() < 0.03)],
  ["a switch at each unit's own time", (t, { dose }) => Number(t > 2 * dose)],
  ["a score that changes by a step", (t, { dose, entry }) => Math.round(entry) + Number(t > 2 * dose)],
])("%s is held, and named", (_, x) => {
  for (const visits of Object.keys(VISITS)) {
    const { kind, warnings } = learned(visits, { x });
    expect(kind, visits).toBe("held");
    expect(warnings.join()).toMatch(/No formula depends on the time.*hold "x"/);
  }
});

test("a mistyped time² is neither followed nor held", () => {
  const { at, warnings } = learned("regular", { x: (t, { id }) => (id === 5 && t === 3 ? 6 : t * t) });
  expect(at(3)).toBeNull();
  expect(warnings.join()).toContain('The course of "y" is left out');
});
