import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/run.ts";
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
    expect(lines.length, "lines on the screen, besides the findings").toBeLessThanOrEqual(25);
    expect(Math.max(...example.split("\n").map((line) => line.length))).toBeLessThanOrEqual(100);
    const program = printed.join("").match(/ok: true, problems: \[\] \} \[ \[ ([\d.]+), ([\d.]+) \] \]/);
    expect(Number(program?.[1]) + Number(program?.[2]), "the patient's probabilities").toBeCloseTo(1, 9);
  },
};

/** The tutorial makes two full fits, so it is followed in tutorial.slow.test.ts. */
const PAGES = MANUAL.filter((page) => page !== "docs/tutorial.md" && snippetsOf(page).length > 0);

test.each(PAGES)("the snippets of %s work", async (page) => {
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
