import { expect, test } from "vitest";
import { FAMILIES } from "../../models/registry.ts";
import { readJson, readRows } from "../support/data.ts";
import { EXAMPLES, exampleOf, shortened } from "../support/examples.ts";
import { builtLibrary } from "../support/run.ts";
import { codeIn, MANUAL, proseOf, read, rowsOf, sectionOf, snippetsOf } from "./pages.ts";

const TYPES = Object.keys(FAMILIES);
const rowOf = (text, type) => rowsOf(text).find((row) => codeIn(row["`type`"]).includes(type));
const features = sectionOf("docs/models/README.md", "Engines and features");

/** The engines that take a model, or none if it is refused. */
function enginesFor(model) {
  const { schema, methods } = FAMILIES[model.type];
  try {
    return methods(schema.parse(model));
  } catch {
    return [];
  }
}

/** A model with two clusters if it has any, and without each option that narrows the choice of engine. */
function plainest(model) {
  const widest = (best, key) => {
    const { [key]: _, ...rest } = best;
    return key !== "type" && enginesFor(rest).length > enginesFor(best).length ? rest : best;
  };
  return Object.keys(model).reduce(widest, model.clusters ? { ...model, clusters: 2 } : model);
}

function withEmptyCell(data, { columns, value, response, outcomes = {} }) {
  if (!Array.isArray(data)) return { ...data, y: data.y.with(0, null) };
  return data.with(0, { ...data[0], [columns?.[0] ?? value ?? response ?? Object.keys(outcomes)[0]]: null });
}

test("the table of features lists each family once", () => {
  expect(
    rowsOf(features)
      .flatMap((row) => codeIn(row["`type`"]))
      .sort(),
  ).toEqual(TYPES.toSorted());
});

test.each(TYPES)("the table of features is true of %s", async (type) => {
  const { fit, simulate } = await builtLibrary();
  const example = EXAMPLES.map(exampleOf).find(({ spec }) => spec.model.type === type);
  const data = example.path.endsWith(".json") ? readJson(example.path) : readRows(example.path);
  const model = plainest(example.spec.model);
  const tryFit = (data) => fit(shortened({ model, seed: 1 }), data, { threads: 1 });
  const withGap = await tryFit(withEmptyCell(data, model)).catch((error) => {
    expect(String(error)).toMatch(/^InputError: .*(missing|lacks)/);
  });
  const result = withGap ?? (await tryFit(data));
  expect((await simulate(result)).length).toBeGreaterThan(0);

  const { shape } = FAMILIES[type].schema;
  const mark = (has) => (has ? "yes" : "");
  const row = rowOf(features, type);
  expect({ ...row, "`type`": type, Engines: codeIn(row.Engines) }).toEqual({
    "`type`": type,
    Engines: enginesFor(model),
    "Inferred count": mark(enginesFor({ ...model, clusters: { max: 4 } }).length > 0),
    "Missing values": mark(withGap),
    "Known labels": mark(shape.labels ?? shape.primaryLabels),
    "Case weights": mark(shape.caseWeights),
    "Flags outliers": mark(result.outliers),
  });
});

/** Among the pages that the guide links for a family, that of its name, or else the first. */
function pageOf(type: string) {
  const links = rowOf(read("docs/models/README.md"), type).Page.match(/[\w-]+\.md/g);
  return `docs/models/${links.find((link) => link === `${type}.md`) ?? links[0]}`;
}

const HEADINGS = ["Options", "Model", "Results", "Limits", "Sources"];

// A custom model has no equations of its own.
test.each(TYPES.filter((type) => type !== "custom"))(
  "the page of %s has the usual headings, and names all its options",
  (type) => {
    const page = pageOf(type);
    expect(
      proseOf(page)
        .match(/(?<=^## ).*/gm)
        .filter((title) => HEADINGS.includes(title)),
    ).toEqual(HEADINGS);
    const shared = read(page).match(/robust-matrix\.md/)?.[0];
    const named = codeIn(proseOf(page) + (shared ? proseOf(`docs/models/${shared}`) : "")).map(
      (code) => code.replace("model.", "").split(".")[0],
    );
    const common = ["type", "columns", "merge", "project"];
    expect(
      Object.keys(FAMILIES[type].schema.shape).filter((key) => ![...common, ...named].includes(key)),
    ).toEqual([]);
  },
);

// snippets.long.test.ts fits these specs.
test.each(TYPES.filter((type) => type !== "custom"))("the page of %s opens with a whole spec", (type) => {
  const [{ language, text, before }] = snippetsOf(pageOf(type));
  expect(language).toBe("json");
  expect(before).not.toMatch(/^## /m);
  const { data, model } = JSON.parse(text);
  expect(data).toBeTypeOf("string");
  expect(pageOf(model.type)).toBe(pageOf(type));
});

test("an example that is said to run a spec has that spec's model", () => {
  const said = MANUAL.flatMap(snippetsOf).flatMap(({ place, text, after }) => {
    const name = after.match(/^\s*`latentmix example ([\w-]+)` runs this/)?.[1];
    return name ? [{ place, text, name }] : [];
  });
  expect(said.length).toBeGreaterThan(10);
  for (const { place, text, name } of said)
    expect(JSON.parse(text).model, place).toEqual(readJson(`examples/${name}/spec.json`).model);
});
