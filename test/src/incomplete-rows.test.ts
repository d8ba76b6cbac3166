import { join } from "node:path";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { compare, predict, project, relate } from "../../src/index.ts";
import { readTable } from "../../src/node.ts";
import { expectInputError, fit, scratch } from "../support/run.ts";

const random = new Random(1, "incomplete");
const read = { incomplete: "drop" };
const rows = range(60).map((row) => {
  const id = Math.floor(row / 4);
  const [y, z] = [0, 1].map(() => 6 * (id % 2) + random.normal());
  return { id, t: row % 4, y, z, x: random.normal(), age: 50 + ((7 * id) % 11), cost: random.normal() };
});
const blanked = (cells) => rows.map((row, i) => ({ ...row, ...cells[i] }));
const without = (data, gone) => data.filter((_, i) => !gone.includes(i));

test("a plain table's other rows keep their numbers, in the fit and after it", async () => {
  const data = blanked({ 2: { x: null }, 9: { x: null }, 20: { cost: null }, 30: { z: null } });
  const csv = [Object.keys(rows[0]), ...data.map(Object.values)].join("\n");
  const table = await readTable(join(scratch({ "d.csv": csv }), "d.csv"));
  const model = {
    type: "gaussian",
    columns: ["y", "z"],
    clusters: 2,
    structure: "VVV",
    membership: "scale(x)",
  };
  const spec = { model, method: { checks: false } };
  await expectInputError(fit(spec, table), "line 4", '"incomplete": "drop"');
  const [result, byHand] = [await fit({ ...spec, read }, table), await fit(spec, without(data, [2, 9]))];
  expect(result.estimates.means).toEqual(byHand.estimates.means);
  expect(result.units).toEqual(without(range(60), [2, 9]).map((i) => String(i + 1)));
  expect(result.reading).toMatchObject({ rows: 58, leftOut: { rows: 2, columns: ["x"] } });
  const counted = expect.stringContaining('"x": 2 of 60 rows');
  expect(result.warnings).toContainEqual(counted);
  expect(await predict(result, table)).toMatchObject({ units: result.units, warnings: [counted] });
  expect((await project(result)).coordinates).toEqual((await project(byHand)).coordinates);
  const asked = { outcomes: ["cost"] };
  expect((await relate(result, table, asked)).outcomes).toEqual(
    (await relate(byHand, without(data, [2, 9]), asked)).outcomes,
  );
  await expectInputError(fit({ ...spec, read }, blanked({ 2: { x: null }, 9: { x: "oops" } })), "row 10");
});

test("a panel loses the rows that it would refuse, and a unit with no covariate of membership", async () => {
  const noAge = Object.fromEntries([8, 9, 10, 11, 13, 14, 15].map((row) => [row, { age: null }]));
  const data = blanked({ 1: { x: null }, 5: { x: null, y: null }, ...noAge });
  const specOf = (common) => ({
    model: {
      type: "longitudinal",
      unit: "id",
      time: "t",
      clusters: 2,
      membership: "age",
      outcomes: { y: { family: "normal", common } },
    },
    method: { type: "vb", checks: false, starts: 1 },
  });
  const result = await fit({ ...specOf("x"), read }, data);
  expect(result.summary).toEqual((await fit(specOf("x"), without(data, [1, 8, 9, 10, 11]))).summary);
  expect(result.reading.leftOut).toEqual({ rows: 5, units: 1, columns: ["x", "age"] });
  const { residuals } = await predict(result, data, { residuals: true, draws: 2 });
  expect(residuals.slice(0, 3).map(({ row }) => row)).toEqual([1, 3, 4]);
  await expectInputError(compare([result, await fit({ ...specOf("t"), read }, data)]), "different rows");
});

test("an event's time is not lost with its row, and a table is not emptied", async () => {
  const outcomes = {
    y: { family: "normal", common: "x" },
    death: { family: "event", time: "end", status: "dead" },
  };
  const spec = { read, model: { type: "longitudinal", unit: "id", clusters: 1, outcomes } };
  const data = blanked({ 4: { x: null } }).map((row) => ({ ...row, end: row.t === 0 ? 5 : null, dead: 1 }));
  await expectInputError(fit(spec, data), 'unit "1" has its "end" only on a row');
  await expectInputError(
    fit(
      spec,
      data.map((row) => ({ ...row, x: null })),
    ),
    "every row lacks",
  );
});
