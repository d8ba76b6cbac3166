// Random tables in random dialects are read back as they were, and damaged files are refused cleanly.
import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../core/errors.ts";
import { inspect } from "../../src/spec/model-data.ts";
import { parseTable } from "../../tables/files/parse.ts";
import { toTable } from "../../tables/input.ts";
import { categoriesOf } from "../../tables/levels.ts";
import { xlsx, xlsxParts, zip } from "../support/xlsx.ts";

const DAY = 86_400_000;
const read = (content) => parseTable(Buffer.from(content), { file: "d", hash: "" });
const orMissing = (cell) => fc.option(cell, { freq: 6 });

const row = fc.record({
  id: fc.stringMatching(/^0{0,2}[1-9][0-9]{0,17}$/),
  note: orMissing(fc.string({ unit: fc.constantFrom(..."ab é,;|\"'<&\n\t") }).map((text) => `a${text}z`)),
  amount: orMissing(fc.integer({ min: -1e9, max: 1e9 }).map((cents) => cents / 100)),
  share: orMissing(fc.nat(1000).map((tenths) => tenths / 10)),
  day: orMissing(fc.integer({ min: -9000, max: 30_000 }).map((days) => new Date(days * DAY))),
  flag: orMissing(fc.boolean()),
});
/** It settles the decimal mark and the order of day and month, without which a file may rightly be refused. */
const FIRST = {
  id: "007",
  note: "az",
  amount: 1234.5,
  share: 0.5,
  day: new Date(Date.UTC(2020, 3, 23)),
  flag: true,
};
const NAMES = Object.keys(FIRST);

const dialect = fc.record({
  kind: fc.constantFrom("text", "text", "text", "xlsx", "rows", "columns", "lines"),
  delimiter: fc.constantFrom(",", ";", "\t", "|"),
  end: fc.constantFrom("\n", "\r\n", "\r"),
  marks: fc.constantFrom([".", ""], [",", ""], [".", ","], [",", "."], [",", " "], [".", "'"]),
  unit: fc.constantFrom("", "%", " kg"),
  date: fc.constantFrom("$1-$2-$3", "$3.$2.$1", "$2/$3/$1", "$1/$2/$3 00:00"),
  answers: fc.constantFrom(["0", "1"], ["no", "Yes"], ["FALSE", "TRUE"], ["N", "Y"]),
  missing: fc.constantFrom("", "NA", ".", "#N/A", ".A", "NULL"),
  quoteAll: fc.boolean(),
  title: fc.constantFrom("", "Study 12\n\n", "# exported today\n"),
  encoding: fc.constantFrom(["", "utf8"], ["\ufeff", "utf8"], ["\ufeff", "utf16le"], ["", "latin1"]),
});

function delimited(rows, { delimiter, end, marks, unit, date, answers, missing, quoteAll, title, encoding }) {
  const text = (cell, name) => {
    if (cell === null) return missing;
    if (cell instanceof Date) return cell.toISOString().replace(/(.*)-(.*)-(.*)T.*/, date);
    if (typeof cell !== "number") return typeof cell === "boolean" ? answers[Number(cell)] : cell;
    const [whole, ...fraction] = String(cell).split(".");
    return (
      [whole.replace(/\B(?=(\d{3})+$)/g, marks[1]), ...fraction].join(marks[0]) +
      (name === "share" ? unit : "")
    );
  };
  const quoted = (cell) =>
    quoteAll || /["\n]/.test(cell) || cell.includes(delimiter) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const lines = [NAMES, ...rows.map((own) => NAMES.map((name) => text(own[name], name)))];
  const body = lines.map((cells) => cells.map(quoted).join(delimiter)).join(end);
  return Buffer.from(encoding[0] + title + body + end, encoding[1]);
}

const gridOf = (rows) => [NAMES, ...rows.map((own) => NAMES.map((name) => own[name]))];
const WRITERS = {
  text: delimited,
  xlsx: (rows) => xlsx({ Data: gridOf(rows) }),
  rows: (rows) => JSON.stringify(rows),
  columns: (rows) =>
    JSON.stringify(Object.fromEntries(NAMES.map((name) => [name, rows.map((own) => own[name])]))),
  lines: (rows) => rows.map((own) => JSON.stringify(own)).join("\n"),
};
const tables = fc.array(row, { minLength: 1, maxLength: 12 }).map((rows) => [FIRST, ...rows]);

test("a table is read back as it was written", () =>
  fc.assert(
    fc.asyncProperty(tables, dialect, async (rows, form) => {
      const table = await read(WRITERS[form.kind](rows, form));
      const number = (cell) => (cell === null ? Number.NaN : Number(cell) / (cell instanceof Date ? DAY : 1));
      expect(NAMES.map((name, j) => (j < 2 ? table.text(name) : [...table.numbers(name)]))).toEqual(
        NAMES.map((name, j) => rows.map((own) => (j < 2 ? own[name] : number(own[name])))),
      );
    }),
    { seed: 1, numRuns: 400 },
  ));

const PIECES = [
  ...'",;\t\n\r<>&{}[]:-.% \0',
  "1e999",
  "9".repeat(400),
  "<f/>",
  'r="XFD1048576"',
  's="1"',
  't="s"',
  't="d"',
  "</row>",
  "Total",
];
const edits = fc.array(
  fc.tuple(fc.nat(9999), fc.nat(8), fc.constantFrom("", ...PIECES), fc.constantFrom(1, 1, 1, 3000)),
  {
    minLength: 1,
    maxLength: 3,
  },
);

function mutated(text: string, changes): string {
  return changes.reduce((own, [place, cut, piece, copies]) => {
    const at = Math.floor((place / 10_000) * own.length);
    return own.slice(0, at) + piece.repeat(piece.length > 20 ? 1 : copies) + own.slice(at + cut);
  }, text);
}

function damaged(rows, form, changes): Buffer {
  if (form.kind !== "xlsx" || form.quoteAll)
    return Buffer.from(
      mutated(Buffer.from(WRITERS[form.kind](rows, form)).toString("latin1"), changes),
      "latin1",
    );
  // Damage to the archive seldom gets past its unpacking, so its parts are changed too.
  const parts = xlsxParts({ Data: gridOf(rows) }, { merged: ["A2:A3"] });
  const name = Object.keys(parts)[Math.min(changes[0][1], 3)];
  return zip({ ...parts, [name]: mutated(parts[name], changes) });
}

async function unlessRefused(work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

// A file takes about a millisecond. The bound is there for a hang, or for work that grows with the square of a cell.
const MOST_CPU_SECONDS = 2;

test("a damaged file ends in a table or an input error, and soon", async () => {
  const outcomes = new Set();
  const kinds = fc.constantFrom("text", "xlsx", "xlsx", "rows", "lines");
  await fc.assert(
    fc.asyncProperty(tables, dialect, kinds, edits, async (rows, form, kind, changes) => {
      const start = process.cpuUsage();
      const model = { unit: "id", time: "t" };
      const table = await unlessRefused(async () =>
        toTable(await read(damaged(rows, { ...form, kind }, changes)), undefined, model),
      );
      outcomes.add(`${kind} ${Boolean(table)}`);
      for (const name of table?.names.slice(0, 20) ?? [])
        await unlessRefused(() => (table.isNumeric(name) ? table.numbers(name) : categoriesOf(table, name)));
      if (table) await unlessRefused(() => inspect(table, model));
      expect(process.cpuUsage(start).user / 1e6).toBeLessThan(MOST_CPU_SECONDS);
    }),
    { seed: 1, numRuns: 600 },
  );
  expect(outcomes.size, "each kind of file is both read and refused").toBe(8);
});
