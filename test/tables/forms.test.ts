// Each way of saving a file gives the result of the clean one, for repeated measures and for a plain table.
import { describe, expect, test } from "vitest";
import { parseTable } from "../../tables/files/parse.ts";
import { iris, pbc } from "../support/data.ts";
import { fit } from "../support/run.ts";
import { xlsx } from "../support/xlsx.ts";

const visits = pbc()
  .slice(0, 80)
  .map((row, i) => ({
    id: `00${row.id}`,
    date: new Date(Date.UTC(2020, 0, 1 + row.day + row.id)),
    sex: row.sex === "f" ? "féminin" : "mâle",
    bili_mg: row.bilirubin,
    liver: row.hepatomegaly === 1,
    platelet: i % 9 === 4 ? null : row.platelet,
  }));
const flowers = iris()
  .filter((_, i) => i % 3 === 0)
  .map((row, i) => ({
    sepal_length: row["Sepal.Length"],
    kind: i % 4 === 0 ? null : `${row.Species}’s`,
    petal: i === 7 ? null : row["Petal.Length"],
    picked: new Date(Date.UTC(2021, 4, 1 + ((7 * i) % 40))),
    tall: i % 5 < 2,
  }));

const CASES = {
  "repeated measures": [
    visits,
    {
      model: {
        type: "longitudinal",
        unit: "id",
        clusters: 2,
        outcomes: {
          bili_mg: { family: "normal", common: "sex + liver", perCluster: "date" },
          platelet: { family: "poisson" },
          liver: { family: "binary" },
        },
      },
      method: { chains: 1, warmup: 4, draws: 4 },
    },
  ],
  "a plain table": [
    flowers,
    {
      model: {
        type: "gaussian",
        columns: ["sepal_length", "petal", "picked", "tall"],
        labels: "kind",
        clusters: 3,
        structure: "EEI",
      },
      method: { starts: 1, maxIterations: 5 },
    },
  ],
};

const day = (date: Date) => date.toISOString().slice(0, 10);
const dated = (pattern: string) => (date: Date) => day(date).replace(/(.*)-(.*)-(.*)/, pattern);
const plain = (cell) => (cell instanceof Date ? day(cell) : typeof cell === "boolean" ? Number(cell) : cell);

function csv(
  rows,
  { by = ",", end = "\n", missing = "", name = String, line = (cells, _) => cells, ...own } = {},
) {
  const kind = (cell) => (cell instanceof Date ? "date" : typeof cell);
  const text = (cell, j, i) => (cell === null ? missing : (own[kind(cell)]?.(cell, i, j) ?? plain(cell)));
  const lines = [
    Object.keys(rows[0]).map((key) => name(key)),
    ...rows.map((row, i) => Object.values(row).map((cell, j) => text(cell, j, i))),
  ];
  return lines.map((cells, i) => line(cells, i).join(by) + end).join("");
}

const grid = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)];
const columns = (rows) =>
  Object.fromEntries(Object.keys(rows[0]).map((key) => [key, rows.map((row) => row[key])]));
const comma = (value: number) => String(value).replace(".", ",");

const FORMS = {
  "a byte-order mark": (rows) => `\ufeff${csv(rows)}`,
  "UTF-16 with tabs": (rows) => Buffer.from(`\ufeff${csv(rows, { by: "\t", end: "\r\n" })}`, "utf16le"),
  "UTF-16, big-endian, unmarked": (rows) => Buffer.from(csv(rows), "utf16le").swap16(),
  "Windows-1252": (rows) => Buffer.from(csv(rows).replaceAll("’", "\x92"), "latin1"),
  "UTF-8 with a stray Windows-1252 byte": (rows) =>
    Buffer.concat([Buffer.from("Caf\xe9\n", "latin1"), Buffer.from(csv(rows))]),
  "semicolons and decimal commas": (rows) => csv(rows, { by: ";", number: comma }),
  "quoted decimal commas": (rows) => csv(rows, { number: (value) => `"${comma(value)}"` }),
  "a sep= line": (rows) => `sep=;\r\n${csv(rows, { by: ";" })}`,
  "CR line ends": (rows) => csv(rows, { end: "\r" }),
  "mixed line ends, and none last": (rows) => csv(rows).replace("\n", "\r\n").trimEnd(),
  "a title": (rows) => `Study 12, final\n\n${csv(rows)}`,
  "a padded title and details": (rows) => `Study,,,,\nExported,2024-01-31,,,\n,,,,\n${csv(rows)}`,
  "group names above the header": (rows) => `Unit,,Values,,Other\n${csv(rows)}`,
  comments: (rows) => `# made by a script, twice\n${csv(rows)}# the end\n`,
  "empty rows": (rows) => `\n${csv(rows, { end: "\n  \n,,,,\n" })}`,
  "an empty last column": (rows) => csv(rows, { end: ",\n" }),
  "write.csv": (rows) =>
    csv(rows, { missing: "NA", string: JSON.stringify, line: (cells, i) => [`"${i || ""}"`, ...cells] }),
  "write.table": (rows) =>
    csv(rows, { by: " ", missing: "NA", line: (cells, i) => (i ? [`"${i}"`, ...cells] : cells) }),
  "spaces and quotes": (rows) =>
    csv(rows, { by: " , ", line: (cells) => cells.map((cell) => `" ${cell} "`) }),
  "names as capital words": (rows) => csv(rows, { name: (key) => ` ${key.toUpperCase().replace("_", " ")}` }),
  "some levels in capitals": (rows) =>
    csv(rows, { string: (text, i) => (i % 7 === 2 ? `${text.toUpperCase()} ` : text) }),
  ...Object.fromEntries(
    [".", "#N/A", "NA", " "].map((missing) => [`"${missing}" as missing`, (rows) => csv(rows, { missing })]),
  ),
  "yes and no": (rows) => csv(rows, { boolean: (yes, i) => (yes ? "Yes" : i % 2 ? "no" : "NO") }),
  "TRUE and FALSE": (rows) => csv(rows, { boolean: (yes) => String(yes).toUpperCase() }),
  "dates with the day first": (rows) => csv(rows, { date: dated("$3.$2.$1") }),
  "dates with the month first": (rows) => csv(rows, { date: dated("$2/$3/$1 12:00 AM") }),
  "Stata's dates": (rows) =>
    csv(rows, { date: (date) => date.toUTCString().slice(5, 16).replaceAll(" ", "").toLowerCase() }),
  "JSON rows": (rows) => `\ufeff${JSON.stringify(rows, null, 1)}`,
  "JSON columns": (rows) => JSON.stringify(columns(rows)),
  "JSON Lines": (rows) => rows.map((row) => `${JSON.stringify(row)}\r\n`).join(""),
  xlsx: (rows) => xlsx({ Data: grid(rows) }),
  "xlsx with a title and a sheet of notes": (rows) =>
    xlsx({ Notes: [["See over"]], Data: [["Study 12"], [], ...grid(rows)] }),
};

async function findings(spec, content) {
  const table = await parseTable(Buffer.from(content), { file: "data", hash: "" });
  const { units, probabilities, estimates, summary, clusterLabels, warnings } = await fit(spec, table);
  return { units, probabilities, estimates, summary, clusterLabels, warnings };
}

describe.each(Object.entries(CASES))("%s", (_, [rows, spec]) => {
  let clean: unknown;
  test.each(Object.entries(FORMS))("%s", async (_, write) => {
    clean ??= await findings(spec, csv(rows));
    expect(await findings(spec, write(rows))).toEqual(clean);
  });
});

test("ids stay text", async () => {
  const rows = visits.map((row, i) => ({ ...row, id: ["007", "7", "7.0", "1e3"][i % 4] }));
  expect((await findings(CASES["repeated measures"][1], csv(rows))).units).toEqual([
    "007",
    "7",
    "7.0",
    "1e3",
  ]);
});

describe("the wide layout gives the result of the long one", () => {
  const units = flowers.map(({ sepal_length: y, tall }, i) => ({
    id: `u${i}`,
    tall,
    y: [y, i % 6 ? y + (i % 4) : null, y + (i % 7)],
  }));
  const long = units
    .flatMap((unit) => [0, 6, 12].map((month, t) => ({ ...unit, month, y: unit.y[t] })))
    .filter(({ y }) => y !== null);
  const wide = (names) =>
    csv(
      units.map(({ y, ...rest }) => ({
        ...rest,
        ...Object.fromEntries(names.map((name, t) => [name, y[t]])),
      })),
    );
  const outcomes = { y: { family: "normal", common: "tall", perCluster: "month" } };
  const model = { type: "longitudinal", unit: "id", time: "month", clusters: 2, outcomes };
  const spec = { model, method: { chains: 1, warmup: 4, draws: 4 } };
  test.each([
    [["y_0", "y_6", "y_12"], undefined],
    [["Y.1", "Y.2", "Y.3"], { wide: { time: "month", columns: ["y"], times: [0, 6, 12] } }],
    [
      ["before", "during", "after"],
      { wide: { time: "month", columns: { y: ["before", "during", "after"] }, times: [0, 6, 12] } },
    ],
  ])("%s", async (names, read) => {
    const expected = await findings(spec, csv(long));
    expect(await findings({ ...spec, read }, wide(names))).toEqual(expected);
    expect(await findings({ ...spec, read }, csv(long))).toEqual(expected);
  });
});
