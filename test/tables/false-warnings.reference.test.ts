// Real and simulated data that are in order get no warning about their values. Nothing is fitted.
import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { familyOf } from "../../models/registry.ts";
import { Session } from "../../src/fitting/session.ts";
import { readDataFor } from "../../src/node/model-files.ts";
import { readTable } from "../../src/node.ts";
import { withCode } from "../../src/spec/model-code.ts";
import { inspect, tableFor } from "../../src/spec/model-data.ts";
import { resolveSpec } from "../../src/spec/spec.ts";
import { learnVariable } from "../../tables/formula/variables.ts";
import { toTable } from "../../tables/input.ts";
import { describeWithShared, sharedPath } from "../support/data.ts";
import { EXAMPLES, exampleOf } from "../support/examples.ts";

/** No one lives with a potassium of 47. */
const MISTAKES = { "fetched/ckd.csv": [expect.stringContaining('"potassium" has 47 (line 45)')] };

/** Takes every column as a covariate would be taken, and one of many different texts as ids. */
function takeAll(table) {
  for (const [j, name] of table.names.entries()) {
    const different = new Set(table.texts(j).filter((text) => text !== null)).size;
    if (table.isNumeric(name)) table.numbers(name);
    else if (different > 1 && different <= 500) learnVariable(`\`${name}\``, table);
  }
}

test.each(EXAMPLES)("the example %s", async (name) => {
  const { spec, path } = exampleOf(name);
  const resolved = resolveSpec({ seed: 1, ...spec });
  const family = familyOf(resolved.model.type);
  const model = await withCode(resolved.model);
  const table = toTable(tableFor(family, await readDataFor(model, path, spec.read)), spec.read, model);
  if ("solve" in family) takeAll(table);
  else new Session({ ...resolved, model }, table).close();
  const { warnings, reading } = inspect(table, model);
  expect(warnings).toEqual([]);
  if (table.rows > 0) expect(reading.columns.length).toBeGreaterThan(0);
});

describeWithShared("every column of", () => {
  const folder = sharedPath("data");
  const files = existsSync(folder) ? readdirSync(folder, { recursive: true }) : [];
  test.each(files.filter((file) => file.endsWith(".csv")))("%s", async (file) => {
    const table = await readTable(`${folder}/${file}`);
    takeAll(table);
    expect(inspect(table, { unit: table.names[0] }).warnings).toEqual(MISTAKES[file] ?? []);
  });
});
