import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/run.ts";
import { MANUAL, read, snippetsOf } from "./pages.ts";
import { follow } from "./reader.ts";

/** Each of these makes full fits, and is followed in a slow test. */
const LONG = [
  "README.md",
  ...["tutorial", "trajectories", "r-and-python"].map((name) => `docs/guides/${name}.md`),
];
const PAGES = MANUAL.filter((page) => !LONG.includes(page) && snippetsOf(page).length > 0);

test.each(PAGES)("the snippets of %s work", async (page) => {
  await follow(page);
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
