// Values that were not meant as they look, and what a fit says of what it read.
import { describe, expect, test } from "vitest";
import { Random } from "../../core/random.ts";
import { fitPage } from "../../diagnostics/report/fit-page.ts";
import { readVisits } from "../../models/shared/hidden-markov/visits.ts";
import { describeResult } from "../../src/cli/screen.ts";
import { Session } from "../../src/fitting/session.ts";
import { inspect } from "../../src/spec/model-data.ts";
import { resolveSpec } from "../../src/spec/spec.ts";
import { parseTable } from "../../tables/files/parse.ts";
import { toTable } from "../../tables/input.ts";
import { readMatrices } from "../../tables/matrices.ts";
import { straysIn } from "../../tables/stray-values.ts";
import { totalIn } from "../../tables/totals.ts";
import { expectInputError, fit } from "../support/run.ts";

const read = (content, options = {}) =>
  parseTable(Buffer.from(content), { file: "d.csv", hash: "" }, options);
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const wobble = (i) => Number((70 + 5 * Math.sin(i * i)).toFixed(2));
const warned = (...parts) => parts.map((part) => expect.stringContaining(part));
const modelOf = (y = {}) => ({
  type: "longitudinal",
  unit: "id",
  time: "t",
  clusters: 1,
  outcomes: { y: { family: "normal", common: "t", ...y } },
});

/** What a fit would say of its data, without the fit. */
function look(data, model, settings?) {
  const table = toTable(data, settings, model);
  new Session(resolveSpec({ model, seed: 1 }), table).close();
  const { warnings, reading } = inspect(table, model);
  return { table, warnings, reading, column: (name) => reading.columns.find((own) => own.name === name) };
}

/** Twenty units with three visits each. `own` gives a row's other cells. */
const visits = (own) =>
  times(60, (i) => ({ id: `P${Math.floor(i / 3)}`, t: i % 3, y: wobble(i), ...own(i) }));
const withCovariate = (cell, common = "x", settings?) =>
  look(
    visits((i) => ({ x: cell(i) })),
    modelOf({ common }),
    settings,
  );

describe("a wide table", () => {
  const wide = (names) =>
    times(12, (i) => ({ id: i, ...Object.fromEntries(names.map((name, t) => [name, wobble(7 * i + t)])) }));
  test.each([
    ["y_baseline y_6 y_12", [0, 6, 12]],
    ["y.BL y.wk2 y.wk4", [0, 2, 4]],
    ["y_0m y_6m y_12m", [0, 6, 12]],
    ["y_0 y_3_months y_6mo", [0, 3, 6]],
    ["y_-1 y_0 y_1", [-1, 0, 1]],
    ["y_minus7 y_0 y_7", [-7, 0, 7]],
    ["y-1 y-2 y-3", [1, 2, 3]],
    ["y_day-7 y_day0 y_day14", [-7, 0, 14]],
    ["y_day-1 y_day-2", [1, 2]],
    ["y−1 y0 y1", [-1, 0, 1]],
  ])("with %s has the times %j", (names, expected) => {
    const { reading, warnings } = look(wide(names.split(" ")), modelOf());
    expect(reading.wide).toEqual({
      times: expected,
      measures: [{ name: "y", columns: names.split(" "), leftOut: [] }],
    });
    expect(warnings).toEqual([]);
  });

  test.each(["y y_6 y_12", "y_week2 y_week4 y_month3", "y_pre y_post", "t1_y t2_y", "before after"])(
    "with %s is pointed to read.wide",
    (names) =>
      expectInputError(() => look(wide(names.split(" ")), modelOf()), '"wide"', `"${names.split(" ")[0]}"`),
  );

  test.each(["yBaseline", "baseline", "pre_y", "y_12_new"])("names %s, which it leaves out", (name) => {
    expect(look(wide([name, "y_6", "y_12"]), modelOf()).warnings).toEqual(warned(`measures: "${name}".`));
  });

  test("names a visit that it leaves out, but not a covariate", () => {
    const data = wide(["y_screening", "y_baseline", "y_6", "y_12", "y_gain_6", "y_gain_12"]);
    expect(look(data, modelOf()).warnings).toEqual(
      warned('Left out of the repeated measures: "y_screening".'),
    );
    const adjusted = look(data, modelOf({ common: "t + y_baseline + y_screening" }));
    expect([adjusted.reading.wide.times, adjusted.warnings]).toEqual([[6, 12], []]);
  });
});

describe("times as words", () => {
  test.each([
    [
      ["Week 0", "week 2", "WK12"],
      [0, 2, 12],
    ],
    [
      ["Baseline", "6 months", "12 months"],
      [0, 6, 12],
    ],
    [
      ["Day -7", "Day 1", "Day 8"],
      [-7, 1, 8],
    ],
    [
      ["V1", "V2", "visit-3"],
      [1, 2, 3],
    ],
  ])("%j are the numbers %j", (labels, expected) => {
    const { table, column } = look(
      visits((i) => ({ t: labels[i % 3] })),
      modelOf(),
    );
    expect([column("t").as, ...table.numbers("t").slice(0, 3)]).toEqual(["numbers", ...expected]);
  });

  test("in two units are refused", () =>
    expectInputError(
      () =>
        look(
          visits((i) => ({ t: ["Week 1", "Week 2", "Month 3"][i % 3] })),
          modelOf(),
        ),
      "row 3",
      "differ in unit",
    ));

  test("that say no time are refused for that", () =>
    expectInputError(
      () =>
        look(
          visits((i) => ({ t: ["pre", "post", "later"][i % 3] })),
          modelOf(),
        ),
      '"pre" does not say when',
    ));

  const series = (...units) =>
    toTable(units.flatMap((own, id) => own.split(" ").map((t) => ({ id, t, y: id }))));
  const order = (table, given?) =>
    readVisits({ unit: "id", time: "t", order: given }, table).visits.times.join(" ");
  test("follow the units' own order in a hidden Markov model", async () => {
    expect(order(series("pre follow-up", "pre post follow-up"))).toBe("pre post follow-up");
    expect(order(series("w10 baseline w2", "w2 w10 baseline"))).toBe("baseline w2 w10");
    expect(order(series("Q4/2020 Q1/2021"))).toBe("Q4/2020 Q1/2021");
    const mixed = series("pre post", "post pre");
    await expectInputError(() => order(mixed), "different orders", '"order"');
    expect(order(mixed, { t: ["pre", "post"] })).toBe("pre post");
  });

  test("are warned of where the alphabet may have decided", () => {
    const [sorted, grid] = [series("post pre"), series("pre post")];
    order(sorted);
    readMatrices({ unit: "id", time: "t", columns: ["y"] }, grid);
    for (const table of [sorted, grid]) expect(inspect(table, {}).warnings).toEqual(warned("alphabet"));
  });
});

describe("numbers with signs or units", () => {
  test.each([
    [(n) => `${n}%`, "%", 20],
    [(n) => `${n},5 %`, "%", 20.5],
    [(n) => `-$${n},000.50`, "$", -20_000.5],
    [(n) => `${n} kg/m2`, "kg/m2", 20],
    [(n) => `1:${n}:00`, "seconds", 4800],
  ])("%# are numbers in a stated unit", (cell, unit, first) => {
    const { table, column } = withCovariate((i) => cell(20 + (i % 20)));
    expect([column("x").unit, table.numbers("x")[0]]).toEqual([unit, first]);
  });

  test.each([
    [(i) => (i % 3 ? "<0.5" : wobble(i)), "is a limit"],
    [(i) => (i % 3 ? "ND" : wobble(i)), "read.missing"],
    [(i) => `${wobble(i)} ${i === 1 ? "lb" : "kg"}`, "differ in unit"],
    [(i) => (i === 1 ? 0.55 : `${i}%`), "differ in unit"],
    [(i) => (i ? `(${i})` : 5), "plain numbers"],
  ])("%# are refused by their cell", (cell, cause) =>
    expectInputError(() => withCovariate(cell), 'row 2, column "x"', cause),
  );

  test("of a few doses stay categories, with a warning that factor() ends", () => {
    const dose = (i) => `${10 * (1 + (i % 4))} mg`;
    expect(withCovariate(dose).warnings).toEqual(warned("4 categories, though they are nearly numbers"));
    expect(withCovariate(dose, "factor(x)").warnings).toEqual([]);
    for (const label of [
      (i) => ["<30", "30-39", "40-49", "50+"][i % 4],
      (i) => `V${i % 12}`,
      (i) => `site ${i % 12}`,
    ]) {
      const { column, warnings } = withCovariate(label);
      expect([column("x").as, warnings]).toEqual(["categories", []]);
    }
  });

  test.each(["x;y\n962;1\n1.018;2", "x;y\n1.000;1\n2.000;2", "x\ty\n962\t1\n939\t1\n1.018\t2"])(
    "in %j the point may set thousands apart",
    async (text) => {
      await expectInputError(async () => (await read(text)).numbers("x"), "ambiguous", "read.decimal");
      expect((await read(text, { decimal: "," })).numbers("x").at(-1)).toBeGreaterThan(1000);
    },
  );

  test.each(["x;y\n962;1.5\n1.018;2", "x;y\n0.962;1\n1.018;2", "x,y\n2,1\n1.018,2"])(
    "in %j it does not",
    async (text) => {
      expect((await read(text)).numbers("x")[1]).toBe(1.018);
    },
  );

  test("a spreadsheet's day numbers are warned of under the name of a date", () => {
    const data = visits((i) => ({ visit_date: 44_197 + i, income: 44_197 + (i % 7) }));
    expect(look(data, modelOf({ common: "visit_date + income" })).warnings).toEqual(
      warned('"visit_date" seems to hold'),
    );
  });

  test("dates of eight digits are warned of, and read when told", () => {
    const data = visits((i) => ({ t: [20_191_201, 20_200_101, 20_200_201][i % 3] }));
    expect(look(data, modelOf()).warnings).toEqual(warned('read.dates to "ymd"'));
    const days = look(data, modelOf(), { dates: "ymd" }).table.numbers("t");
    expect(days[1] - days[0]).toBe(31);
  });
});

describe("levels", () => {
  test.each([
    ["AA Aa aa other", 4, []],
    ["B/B B/b b/b other", 4, []],
    ["Male male Female FEMALE", 2, []],
    ["Co CO Ni", 2, ["read.matchCase"]],
    ["1 2 3 ?", 4, ['"missing": { "x": ["?"] }']],
    ["+ - ++", 3, []],
    ["Na K Cl", 3, []],
  ])("%s are %d", (cells, count, parts) => {
    const labels = cells.split(" ");
    const { column, warnings } = withCovariate((i) => labels[i % labels.length], "factor(x)");
    expect([column("x").levels.length, warnings]).toEqual([count, warned(...parts)]);
  });

  test("an event that means no is warned of, until the levels are listed", () => {
    const data = visits((i) => ({ y: i % 4 ? "ja" : "nein" }));
    expect(look(data, modelOf({ family: "binary" })).warnings).toEqual(warned('"levels": ["nein", "ja"]'));
    const { column, warnings } = look(data, modelOf({ family: "binary", levels: ["nein", "ja"] }));
    expect([column("y").event, warnings]).toEqual([["ja"], []]);
  });
});

test("a status of 1 and 2 is warned of, until the event is named", () => {
  const data = visits((i) => ({ exit: 5 + Math.floor(i / 3), status: i < 30 ? 1 : 2 }));
  const withEvent = (event?) => {
    const model = modelOf();
    return look(data, {
      ...model,
      outcomes: { ...model.outcomes, death: { family: "event", time: "exit", status: "status", event } },
    });
  };
  expect(withEvent().warnings).toEqual(warned("1 was taken as the event"));
  const { column, warnings } = withEvent(2);
  expect([column("status").event, warnings]).toEqual([["2"], []]);
});

describe("missing values and ids", () => {
  const answers = times(40, (i) => 1 + (i % 5));
  const weights = times(40, wobble);
  test.each([
    [weights, [-999], "code"],
    [weights, [999.9, -1], "code"],
    [answers, [8, 9, 9, 99], "code"],
    [answers, [9, 9], "code"],
    [answers, [98, 99], "code"],
    [times(40, (i) => 20 * i), [-9], "code"],
    [weights, [1e9], "far"],
    [weights, [7.1, 712], "far"],
    [times(40, (i) => 20 + 2 * i), [99], null],
    [times(40, (i) => i % 2), [-1], null],
    [times(40, () => 0), [1], null],
  ])("%#: the ends of a column are judged", (usual, added, kind) => {
    const strays = straysIn(Float64Array.from([...usual, ...added]));
    expect(strays && [strays.kind, new Set(strays.values)]).toEqual(
      kind ? [kind, new Set(added)] : undefined,
    );
  });

  test("random columns are rarely suspected", () => {
    const random = new Random(1, "columns");
    const laws = [
      () => random.normal(),
      () => Math.exp(1.5 * random.normal()),
      () => Math.floor(Math.exp(random.normal())),
    ];
    const suspected = times(900, (i) => {
      const values = Float64Array.from(times(50, () => Number(laws[i % 3]().toFixed(2))));
      return straysIn(values) ?? totalIn([values]);
    });
    expect(suspected.filter(Boolean).length).toBeLessThan(9);
  });

  test("a code is named with its setting, which holds for that column alone", async () => {
    const data = visits((i) => ({ x: 60 + i, ...(i % 20 === 4 && { y: 999 }), ...(i === 9 && { x: 999 }) }));
    const model = modelOf({ common: "factor(t)" });
    expect(look(data, model).warnings).toEqual([
      expect.stringMatching(/999 in 3 cells \(the first: row 5\).*"y": \[999\]/),
    ]);
    const { table, column, warnings } = look(data, model, { missing: { y: [999] } });
    expect([column("y").missing, table.numbers("x")[9], warnings]).toEqual([3, 999, []]);
    await expectInputError(() => look(data, model, { missing: { yy: [999] } }), "read.missing", '"yy"');
  });

  test("SAS's codes are missing, and patient 99 is not", () => {
    const data = visits((i) => ({ id: 90 + Math.floor(i / 3), ...(i < 3 && { y: [".A", "._", 99][i] }) }));
    const { reading, column } = look(data, modelOf(), { missing: [99] });
    expect([reading.units, column("y").missing]).toEqual([20, 3]);
  });

  test.each([
    [(n) => `1.2345${n % 4}E+11`, ["rounded as a number"]],
    [(n) => `4000123412341${10 + n}0`, ["15 digits"]],
    [(n) => (n === 3 ? "03-Jan" : `${n}-13`), ["into a date"]],
    [(n) => (n ? `${99_980 + n}` : "1e+05"), []],
  ])("%#: ids that a spreadsheet has changed are named", (id, parts) => {
    expect(
      look(
        visits((i) => ({ id: id(Math.floor(i / 3)) })),
        modelOf(),
      ).warnings,
    ).toEqual(warned(...parts));
  });
});

describe("a row of totals", () => {
  const model = { type: "gaussian", columns: ["a", "b"], clusters: 1 };
  const rows = times(20, (i) => [wobble(i), wobble(i + 50)]);
  const sums = (some, by = 1) =>
    [0, 1].map((j) => (some.reduce((sum, row) => sum + row[j], 0) / by).toFixed(2));
  const file = (...lines) =>
    `name,a,b\n${lines.map((row) => (row.length > 2 ? row : ["", ...row])).join("\n")}`;

  test.each(["Total (n=20)", "Summe", "Grand total:", "Mean ± SD"])("is refused by its label %s", (label) =>
    expectInputError(read(file(...rows, [label, 1, 2], ["SD", 1, 2])), "line 22", "read.lastLine to 21"),
  );

  test("is found by its values, also among the data", async () => {
    const text = file(...rows, sums(rows));
    await expectInputError(async () => look(await read(text), model), "line 22", "sum of those above");
    expect(look(await read(text, { lastLine: 22 }), model).warnings[0]).toMatch("line 22 are the sum");
    const part = rows.slice(0, 6);
    await expectInputError(async () => look(await read(file(...part, sums(part), ...rows)), model), "line 8");
    expect(look(await read(file(...rows, sums(rows, 20))), model).warnings).toEqual(
      warned("line 22 are the mean"),
    );
    expect(look(await read(file(...rows, ["Total protein", 70, 71])), model).warnings).toEqual([]);
  });
});

test("the result, the terminal and the report say what was read", async () => {
  const data = visits((i) => ({
    y: i % 4 ? "ill" : "well",
    arm: i % 2 ? "drug" : "placebo",
    note: "unused",
  }));
  const model = modelOf({ family: "binary", common: "t + arm" });
  const table = toTable(data);
  table.text("note");
  const result = await fit({ model, method: { type: "vb", starts: 1, maxIterations: 2 } }, table);
  expect(result.reading).toEqual({
    rows: 60,
    units: 20,
    columns: [
      { name: "id", as: "ids", missing: 0 },
      { name: "t", as: "numbers", missing: 0 },
      { name: "y", as: "categories", levels: ["ill", "well"], event: ["well"], missing: 0 },
      { name: "arm", as: "categories", levels: ["drug", "placebo"], reference: "drug", missing: 0 },
    ],
  });
  expect(describeResult(result)).toContain(
    'Read 60 rows of 20 units; the event of y is "well"; arm is compared with "drug".',
  );
  const { sections } = fitPage(result, { differences: [], views: [] }, {});
  expect(JSON.stringify(sections.find((section) => section?.title === "What was read"))).toMatch(
    /the reference is .*drug/,
  );
});
