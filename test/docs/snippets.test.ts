import { join } from "node:path";
import { expect, test } from "vitest";
import { readJson } from "../support/data.ts";
import { scratch } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";
import { MANUAL, read, snippetsOf } from "./pages.ts";
import { follow } from "./reader.ts";

/** What a page says of its snippets' results. */
const CLAIMS = {
  "README.md"({ printed }) {
    const example = printed.find((text) => text.includes("Verdict"));
    expect(example).toMatch(/260 units in 2 clusters[\s\S]*beta\.bilirubin\.years[\s\S]*Verdict: converged/);
    expect(example).toMatch(/Measures of fit[\s\S]*Model: in doubt, with 3 findings/);
    expect(example, "a finding with a remedy").not.toContain("mended.json");
    const lines = example.split("\n").filter((line) => !/^ {2}- |^ {4}\S/.test(line));
    expect(lines.length, "lines on the screen, besides the findings").toBeLessThanOrEqual(24);
    expect(Math.max(...example.split("\n").map((line) => line.length))).toBeLessThanOrEqual(100);
    const program = printed.join("").match(/ok: true, problems: \[\] \} \[ \[ ([\d.]+), ([\d.]+) \] \]/);
    expect(Number(program?.[1]) + Number(program?.[2]), "the patient's probabilities").toBeCloseTo(1, 9);
  },
  "docs/tutorial.md"({ folder, printed }) {
    const { summary } = readJson(join(folder, "liver/result.json"));
    assertClose(summary["beta.bilirubin.years[2]"].mean, 0.3, { absolute: 0.05 });
    expect(readJson(join(folder, "pbc-thesis/mended.json")).model.outcomes.platelet.family).toBe(
      "negative-binomial",
    );
    expect(readJson(join(folder, "liver/result.json")).checks.model).toBeUndefined();
    expect(printed.join("")).toMatch(/A17 +2 [\s\S]*Visit by visit[\s\S]*Forecasts[\s\S]*platelet/);
    const { worsening, platelet } = JSON.parse(printed.find((text) => text.includes('"worsening"')));
    expect(worsening).toBeGreaterThan(0.9);
    expect(platelet.lower < platelet.mean && platelet.mean < platelet.upper).toBe(true);
  },
};

test.each(MANUAL.filter((page) => snippetsOf(page).length > 0))("the snippets of %s work", async (page) => {
  const outcome = await follow(page);
  CLAIMS[page]?.(outcome);
});

test("no fence escapes the search for snippets", () => {
  for (const page of MANUAL) {
    const fenced = snippetsOf(page).filter(({ before }) => /^ *[`~]/.test(read(page).slice(before.length)));
    expect(read(page).match(/```+|~~~+/g) ?? [], page).toHaveLength(2 * fenced.length);
  }
});

test.each([
  ["json", '{ "data": "iris.csv", "model": { "type": "gaussian", "columns": ["x"], "clusters": 2 } }', '"x"'],
  ["json", '{ "method": { "type": "mcmc", "chain": 2 } }', '"chain"'],
  ["ts", 'import { fits } from "latentmix";', "fits"],
  ["sh", "latentmix example --all\nlatentmix example", "--all"],
  ["text", "Verdict: converged", "Verdict"],
  ["text", "error: Nobody ever wrote this.", "Nobody"],
  ["r", 'read.csv("none.csv")', "none.csv"],
  ["julia", "1 + 1", "a rule for"],
])("a wrong block of %s fails: %s", async (language, text, cause) => {
  const page = join(scratch({ "page.md": `\`\`\`${language}\n${text}\n\`\`\`\n` }), "page.md");
  const error = await follow(page).catch((thrown) => thrown);
  expect(`${error.message} ${error.cause?.actual}`).toContain(cause);
});
