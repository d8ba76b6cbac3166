// A clinic's workbook and its CSV export go through the command, with the mistakes that a new user makes.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { latentmix, scratch } from "../support/run.ts";
import { xlsx } from "../support/xlsx.ts";

const random = new Random(1);
const visits = range(24).flatMap((i) =>
  range(4).map((v) => ({
    id: String(i + 1).padStart(3, "0"),
    enrolled: new Date(Date.UTC(2021, 0, 1 + 9 * i)),
    visit: new Date(Date.UTC(2021, 0, 1 + 9 * i + 180 * v)),
    sex: i % 3 ? "F" : "M",
    age: 40 + ((7 * i) % 30),
    crp:
      (i + v) % 17 === 5
        ? null
        : Number((2 * Math.exp((i % 2 ? 0.6 : -0.3) * v + 0.2 * random.normal())).toFixed(2)),
    fatigue: random.normal() > 0 ? "yes" : "no",
  })),
);

const HEADER = ["Patient ID", "Enrolled", "Visit date", "Sex", "Âge (years)", "CRP (mg/L)", "Fatigue?"];
const typed = visits.flatMap(({ id, enrolled, visit, sex, age, crp, fatigue }, row) => [
  [
    id,
    enrolled,
    visit,
    row % 5 ? sex : `${sex.toLowerCase()} `,
    age,
    crp ?? (row % 2 ? "n/a" : "ND"),
    [fatigue, fatigue, fatigue.toUpperCase(), fatigue[0].toUpperCase()][row % 4],
  ],
  ...(row % 40 === 39 ? [[]] : []),
]);
const sheetOf = (rows) => [
  ["ARTHRO cohort"],
  ["Exported", "in March"],
  [],
  HEADER,
  ...rows,
  [],
  ["Notes:"],
  ["ND", "not done"],
];
const workbookOf = (rows) =>
  xlsx({
    "Read me": [
      ["Variable", "Meaning"],
      ["CRP", "C-reactive protein"],
    ],
    Visits: sheetOf(rows),
  });

const iso = (cell) => (cell instanceof Date ? cell.toISOString().slice(0, 10) : cell);
const french = (cell) =>
  cell instanceof Date ? iso(cell).split("-").reverse().join("/") : String(cell).replace(".", ",");
const exported = (rows) =>
  Buffer.from(
    sheetOf(rows)
      .map((row) => `${row.map(french).join(";")}\r\n`)
      .join(""),
    "latin1",
  );
const clean = [
  ["patient_id", "enrolled", "visit_date", "sex", "age", "crp", "fatigue"],
  ...visits.map(Object.values),
]
  .map((row) => `${row.map(iso).join()}\n`)
  .join("");

const spec = {
  read: { missing: ["ND"] },
  model: {
    type: "longitudinal",
    unit: "patient_id",
    clusters: 2,
    outcomes: {
      crp: {
        family: "normal",
        response: "log(crp)",
        common: "age + sex",
        perCluster: "I((visit_date - enrolled) / 365.25)",
      },
      fatigue: { family: "binary" },
    },
  },
  method: { chains: 1, warmup: 100, draws: 30, checks: false },
  seed: 1,
};

const fitIn = (folder, data, out = "run") =>
  latentmix(folder, "fit", "spec.json", "--data", data, "--out", out, "--threads", "1", "--json");

test("the workbook and its export give the fit of a clean file, and the run predicts and exports", () => {
  const folder = scratch({
    "spec.json": spec,
    "clean.csv": clean,
    "cohort.xlsx": workbookOf(typed),
    "cohort.csv": exported(typed),
    "new.csv": exported(typed.slice(4, 8)),
  });
  const findings = ({ stdout }) => {
    const { units, cluster, probabilities, summary } = JSON.parse(stdout);
    return { units, cluster, probabilities, summary };
  };
  const expected = findings(fitIn(folder, "clean.csv", "clean"));
  expect(expected.cluster.every((k, i) => (k === expected.cluster[0]) === (i % 2 === 0))).toBe(true);
  expect(findings(fitIn(folder, "cohort.csv", "csv"))).toEqual(expected);
  const fitted = fitIn(folder, "cohort.xlsx");
  expect(findings(fitted)).toEqual(expected);
  expect(fitted.stderr.match(/warning: From line 104 on \("Notes:"\)/g)).toHaveLength(1);
  const text = (name) => readFileSync(join(folder, name), "utf8");
  expect(text("run/report.html")).toContain("24 units in 2 clusters");

  const predicted = JSON.parse(
    latentmix(folder, "predict", "run", "--data", "new.csv", "--read", '{"dates": "dmy"}', "--json").stdout,
  );
  expect(predicted).toMatchObject({ units: ["002"], cluster: [expected.cluster[1]] });
  expect(predicted.warnings.join()).toContain("Notes:");
  latentmix(folder, "export", "run", "--what", "clusters", "--to", "csv", "--out", "groups.csv");
  expect(text("groups.csv")).toBe(text("run/clusters.csv"));
  expect(text("groups.csv")).toContain("\n007,");
});

test("what only the user can decide is refused or warned of, by its line", () => {
  const folder = scratch({
    "spec.json": spec,
    "limit.csv": exported(typed.with(2, typed[2].with(5, "<0.5"))),
    "age.csv": exported(typed.with(2, typed[2].with(4, ">89"))),
  });
  expect(fitIn(folder, "limit.csv", "censored").stderr).toContain('Taken as censored in "crp": 1 cell');
  expect(fitIn(folder, "age.csv")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/line 7, column "Âge \(years\)": ">89" is a limit/),
  });
  writeFileSync(join(folder, "twice.xlsx"), workbookOf([typed[0], ...typed.with(5, typed[5].with(0, 2))]));
  writeFileSync(
    join(folder, "spec.json"),
    JSON.stringify({ ...spec, model: { ...spec.model, time: "visit_date" } }),
  );
  const { stderr } = fitIn(folder, "twice.xlsx");
  for (const part of ['"002" and "2"', "line 5 and line 6", "holds dates"]) expect(stderr).toContain(part);
  expect(latentmix(folder, "fit", "twice.xlsx").stderr).toContain("holds data, but a spec is needed");
});

test("predict and simulate find the fitted sheet, and never write over their inputs", () => {
  const points = [["x", "y"], ...range(20).map((i) => [i % 2 ? i : -i, (7 * i) % 5])];
  const book = xlsx({
    Other: [
      ["a", "b"],
      [1, 2],
      [3, 4],
    ],
    Points: points,
  });
  const model = { type: "gaussian", columns: ["x", "y"], clusters: 1, structure: "VVV" };
  const folder = scratch({ "spec.json": { read: { sheet: "Points" }, model }, "d.xlsx": book });
  fitIn(folder, "d.xlsx");
  expect(
    JSON.parse(latentmix(folder, "predict", "run", "--data", "d.xlsx", "--json").stdout).units,
  ).toHaveLength(20);
  expect(latentmix(folder, "simulate", "run", "--data", "d.xlsx", "--out", "new.csv").stdout).toBe(
    "Saved new.csv\n",
  );
  for (const command of [
    "predict run --data d.xlsx --out d.xlsx",
    "predict run --data d.xlsx --out run/clusters.csv",
    "simulate run --out d.xlsx",
  ])
    expect(latentmix(folder, ...command.split(" ")).stderr).toContain("would be lost");
  expect(readFileSync(join(folder, "d.xlsx"))).toEqual(book);
  expect(latentmix(folder, "predict", "run", "--data", "d.xlsx", "--read", "5").status).toBe(2);
});
