// R's answers are written by test/fixtures/formulas.R.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { sum } from "../../core/arrays.ts";
import { learnPredictors, predictorColumns } from "../../models/shared/reading/regression-data.ts";
import { readTable } from "../../src/node/read-table.ts";
import { describeWithShared, readJson, sharedPath } from "../support/data.ts";
import { expectInputError } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

const inR = readJson("test/fixtures/formulas.json");

/** Each with a word of its message, and the words by which the manual names the limit. */
const REFUSED = {
  "x^2": ["I(x^2)", "`x^2`"],
  "x + x^2": ["I(x^2)", "`x^2`"],
  "ordered(k)": ["Ordered factors", "`ordered`"],
  "bs(t, df = 4)": ["strictly between", "knot on the boundary"],
  "bs(t, df = 5)": ["strictly between", "knot on the boundary"],
  "poly(x, z, degree = 2)": ["several columns", "`poly` of several columns"],
  "x + offset(z)": ['key "offset"', "`offset`"],
};
/** The column of R's that the others determine, and that is left out. */
const ALIASED = { "0 + x + a:x": "x:ap", "0 + x + x:a + x:b": "x:ap" };
/** R refuses this one; its third argument is taken as `raw`. */
const SAME_AS = { "poly(x, 2, TRUE)": "poly(x, 2, raw = 1)" };

/** A name apart from its spaces, the order of its variables, and the ending of a yes/no variable or of a lone polynomial. */
const plain = (name: string): string =>
  name
    .replaceAll(" ", "")
    .replace("(Intercept)", "intercept")
    .replace(/raw=1|(?<=2,)TRUE/, "raw")
    .replaceAll("**", "^")
    .replace("1e-3", "0.001")
    .split(":")
    .map((part) => part.replace(/(yes|TRUE|(?<=\))1)$/, "").replace(/(?<=5\))0$/, "FALSE"))
    .sort()
    .join(":");

describeWithShared("the formulas of the shared cases", () => {
  const formulas = readFileSync(sharedPath("cases/files/formulas.txt"), "utf8").trim().split("\n");
  const read = () => readTable(sharedPath("cases/files/formulas.csv"));

  test.each(formulas.filter((formula) => !REFUSED[formula]))("%s has R's columns", async (formula) => {
    const table = await read();
    const design = learnPredictors(formula, table);
    const ours = predictorColumns(design, table).map((column, j) => [
      plain(design.columns[j].name),
      [Math.sin, Math.sqrt].map((weight) => sum(column.map((x, row) => x * weight(row + 1)))),
    ]);
    const { names, sums, rank } = inR[SAME_AS[formula] ?? formula];
    const theirs = new Map(names.map((name, j) => [plain(name), sums[j]]));
    if (theirs.delete(plain(ALIASED[formula] ?? ""))) expect(rank).toBe(theirs.size);
    expect(ours.map(([name]) => name).sort()).toEqual([...theirs.keys()].sort());
    for (const [name, found] of ours)
      assertClose(found, theirs.get(name), { absolute: 1e-9, relative: 1e-9 }, name);
  });

  test.each(Object.entries(REFUSED))(
    "%s is refused, as the manual says",
    async (formula, [message, limit]) => {
      const table = await read();
      expect(formulas).toContain(formula);
      await expectInputError(() => predictorColumns(learnPredictors(formula, table), table), message);
      expect(readFileSync("docs/reference/data.md", "utf8")).toContain(limit);
    },
  );
});
