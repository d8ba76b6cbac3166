import { appendFileSync, existsSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { load } from "../../../src/node.ts";
import { readJson } from "../../support/data.ts";
import { expectInputError, fit, latentmix, scratch } from "../../support/run.ts";

const source = readFileSync("examples/schools/schools.mjs", "utf8");
const data = readJson("examples/schools/schools.json");
const spec = {
  data: "data.json",
  model: { type: "custom", module: "./model.mjs" },
  method: { chains: 2, warmup: 50, draws: 100 },
  seed: 1,
};
/** Leaves a mark whenever it is run. */
const marking = `import { writeFileSync } from "node:fs";\nwriteFileSync(new URL("ran", import.meta.url), "");\n${source}`;

test("a module is run by fit and predict, on any thread, and never by what only reads a run", async () => {
  const folder = scratch({ "model.mjs": marking, "spec.json": spec, "data.json": data });
  const fitted = latentmix(folder, "fit", "spec.json", "--out", "run", "--threads", "2");
  expect(fitted.stdout, fitted.stderr).toMatch(/theta\[8\].*mu, eta +conjugate normal/s);

  rmSync(join(folder, "ran"));
  const result = await load(join(folder, "run"));
  expect(latentmix(folder, "report", "run").status).toBe(0);
  expect(latentmix(folder, "export", "run", "--to", "csv", "--out", "out.csv").status).toBe(0);
  expect(existsSync(join(folder, "ran"))).toBe(false);
  expect(result.spec.model.module).toMatch(/^sha256:[0-9a-f]{64}$/);

  // The sources are another copy of the library than the build that this module imports.
  const built = JSON.stringify(pathToFileURL(resolve("dist/index.js")).href);
  const module = join(scratch({ "model.mjs": source.replace('"latentmix"', built) }), "model.mjs");
  expect((await fit({ method: spec.method, model: { type: "custom", module } }, data)).summary).toEqual(
    result.summary,
  );

  const predicted = latentmix(folder, "predict", "run", "--data", "data.json", "--draws", "5", "--json");
  expect(JSON.parse(predicted.stdout).predictive.y).toHaveLength(5);
  appendFileSync(join(folder, "model.mjs"), "// edited\n");
  expect(latentmix(folder, "simulate", "run")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/has changed since the fit/),
  });
});

test.each([
  ["absent.mjs", "cannot be read"],
  ["broken.mjs", "failed to load"],
  ["empty.mjs", "exports no model"],
])("the module %s is refused with a reason", async (name, reason) => {
  const folder = scratch({ "broken.mjs": 'throw new Error("no");', "empty.mjs": "export const a = 1;" });
  await expectInputError(
    fit({ model: { type: "custom", module: join(folder, name) } }, data),
    "model.module",
    reason,
  );
});
