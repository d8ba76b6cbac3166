import { expect, test } from "vitest";
import { readMatrices, readMatrixSeries } from "../../tables/matrices.ts";
import { requireCompleteMatrices, requireVaryingMatrices } from "../../tables/matrix-checks.ts";
import { Table } from "../../tables/table.ts";
import { expectInputError } from "../support/run.ts";

const tableOf = (rows) => {
  const names = Object.keys(rows[0]);
  return new Table({ names, columns: names.map((name) => rows.map((row) => row[name])) });
};
const wide = { unit: "id", time: "t", columns: ["a", "b"] };
const long = { unit: "id", row: "variable", column: "t", value: "y" };
const visits = [
  { id: "u", t: "week 10", a: 1, b: 2 },
  { id: "u", t: "week 2", a: 3, b: 4 },
  { id: "v", t: "week 2", a: 5, b: 7 },
  { id: "v", t: "week 10", a: 6, b: 9 },
];
const melt = (rows) =>
  rows.flatMap((row) => ["a", "b"].map((variable) => ({ ...row, variable, y: row[variable] })));
const matrixOf = ({ cells, units }, id) => cells.map((cell) => cell[units.indexOf(id)]);

test("both layouts give the same matrices, in any order of lines", () => {
  for (const rows of [visits, visits.toReversed()]) {
    for (const data of [readMatrices(wide, tableOf(rows)), readMatrices(long, tableOf(melt(rows)))]) {
      expect(data.labels).toEqual({ rows: ["a", "b"], columns: ["week 2", "week 10"] });
      expect(matrixOf(data, "u")).toEqual([3, 1, 4, 2]);
    }
  }
  const ordered = readMatrices({ ...wide, order: { t: ["week 10", "week 2"] } }, tableOf(visits));
  expect(matrixOf(ordered, "u")).toEqual([1, 3, 2, 4]);
});

test("new data get the fitted labels, and a missed visit is a column of missing cells", async () => {
  const { labels } = readMatrices(wide, tableOf(visits));
  const data = readMatrices(wide, tableOf(visits.slice(0, 1)), labels);
  expect([...data.gaps.get(0)]).toEqual([0, 2]);
  await expectInputError(() => requireCompleteMatrices(wide, data, "mmcd"), '"u" is incomplete', '"week 2"');
  await expectInputError(
    () => readMatrices(wide, tableOf([{ ...visits[0], t: 3 }]), labels),
    '"3"',
    "fitted",
  );
});

test("a series has one matrix per visit, sorted by unit and time", () => {
  const rows = melt(visits.slice(0, 3)).map((row) => ({ ...row, side: 1 }));
  const data = readMatrixSeries({ ...long, time: "t", column: "side" }, tableOf(rows));
  expect([[...data.visits.unit], [...data.visits.time], [...data.cells[0]]]).toEqual([
    [0, 0, 1],
    [0, 1, 0],
    [3, 1, 5],
  ]);
});

test("data that no separable model fits are refused by name", async () => {
  const check = (rows) => () => requireVaryingMatrices(wide, readMatrices(wide, tableOf(rows)));
  const withB = (b) => visits.map((row) => ({ ...row, b: b(row) }));
  check(visits)();
  await expectInputError(
    check([...visits, visits[2]]),
    '"v" has two lines for t "week 2"',
    "row 3 and row 5",
  );
  await expectInputError(check(withB(({ id }) => Number(id === "u"))), '"b" is constant within every unit');
  await expectInputError(check(withB(() => 1)), '"b" is constant: it is the same');
  await expectInputError(
    check(withB(({ t, b }) => (t === "week 2" ? null : b))),
    'variable "b", time "week 2"',
  );
  await expectInputError(() => readMatrices({ ...wide, row: "a" }, tableOf(visits)), "give either");
});
