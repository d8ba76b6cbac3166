import { dirname, resolve } from "node:path";
import { expect, test } from "vitest";
import { describeWithShared, pbc, readJson, readRows, sharedPath } from "../../support/data.ts";
import { fitAndCheck as fit } from "../../support/run.ts";

const method = { type: "vb", starts: 3 };
const kinds = ({ checks }) => checks.findings.map(({ kind }) => kind);

function caseOf(name) {
  const path = sharedPath(`cases/misleading/${name}.json`);
  const { data, model } = readJson(path);
  return { model, rows: readRows(resolve(dirname(path), data)) };
}

describeWithShared("misleading panels", () => {
  test.each([
    ["one-population-ceiling", "heap"],
    ["one-population-extra-zeros", "extra-zeros"],
    ["one-population-heavy-tails", "heavy-tails"],
    ["one-population-overdispersed", "overdispersion"],
    ["one-population-random-slope", "random-slope"],
    ["one-population-skewed", "skew"],
    ["epilepsy", "overdispersion"],
  ])("%s has the finding %s, and one cluster once mended", async (name, kind) => {
    const { model, rows } = caseOf(name);
    const first = await fit({ model, method }, rows);
    expect(kinds(first)).toContain(kind);
    const mended = await fit({ model: first.checks.model, method }, rows);
    expect([mended.clusters, mended.checks.ok]).toEqual([1, true]);
  });

  test.each([
    ["paquid-ceiling", "heap", /greatest, 30/],
    ["repeated-per-person", "repeated-value", /"dem" is constant within.*relate/],
    ["all-zero-group-vb", "heap", /least, 0/],
    ["vb-one-visit", "unidentified", /cannot tell/],
  ])("%s has its cause named", async (name, kind, text) => {
    const { model, rows } = caseOf(name);
    const { checks } = await fit({ model, method }, rows);
    expect(checks.findings.find((finding) => finding.kind === kind).text).toMatch(text);
  });
});

test("the thesis' liver model is mended into the front page's, which has nothing left to mend", async () => {
  const [thesis, front] = ["pbc-thesis", "pbc"].map((name) => readJson(`examples/${name}/spec.json`).model);
  expect((await fit({ model: thesis, method }, pbc())).checks.model.outcomes).toMatchObject(front.outcomes);
  expect((await fit({ model: front, method }, pbc())).checks.model).toBeUndefined();
});
