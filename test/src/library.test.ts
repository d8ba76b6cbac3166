import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Journal, journalWriter } from "../../src/experiment/journal.ts";
import * as library from "../../src/index.ts";
import { NODE_MAJOR } from "../../src/node/node-version.ts";
import { pageText } from "../../src/node/page.ts";
import { save } from "../../src/node.ts";
import { expectInputError, fit, latentmix, scratch } from "../support/run.ts";

const y = [0.1, 0.5, -0.3, 0.9, 5.2, 4.4, 5.9, 5.1];
const spec = {
  model: { type: "gaussian", columns: ["y"], clusters: 2, structure: "VII" },
  method: { checks: false },
  seed: 1,
};
const custom = {
  model: library.defineModel((m, data) => {
    const mean = m.latent("mean", library.normal({ mean: 0, sd: 10 }));
    m.observe("y", library.normal({ mean, sd: 1 }), data.y);
  }),
  method: { warmup: 10, draws: 10, checks: false },
};

test.each([
  ["rows", spec, () => y.map((y) => ({ y })), (rows) => Object.assign(rows[0], { y: 99 })],
  ["a list", spec, () => ({ y: [...y] }), (columns) => columns.y.reverse()],
  ["a typed array", spec, () => ({ y: Float64Array.from(y) }), (columns) => columns.y.reverse()],
  ["a custom model's values", custom, () => ({ y: [...y] }), (values) => values.y.fill(3)],
])("%s edited after the call change no result", async (_, spec, make, edit) => {
  const result = await fit(spec, make());
  for (const verb of [(data) => fit(spec, data), (data) => library.predict(result, data)]) {
    const data = make();
    const pending = verb(data);
    edit(data);
    expect(await pending).toEqual(await verb(make()));
  }
});

test("a forgotten await is named, whatever was to be awaited", async () => {
  const [data, result] = [Promise.resolve({ y }), fit(spec, { y })];
  const calls = [
    () => fit(spec, data),
    () => fit(custom, data),
    () => fit(spec, { y: Promise.resolve(y) }),
    () => library.fit(Promise.resolve(spec), { y }),
    async () => library.predict(await result, data),
    () => library.compare([result, result]),
    () => library.relate(result, { y }, { outcomes: ["y"] }),
    () => save(result, scratch()),
    ...[library.predict, library.simulate, library.diagnose, library.merge, library.project].map(
      (verb) => () => verb(result),
    ),
  ];
  for (const call of calls) await expectInputError(call(), 'Put "await" before');
});

test("a resume under another major version of Node warns", () => {
  const folder = scratch({ "s.json": { ...spec, data: "d.json" }, "d.json": { y } });
  const resume = () => latentmix(folder, "fit", "s.json", "--out", "run", "--resume", "--threads", "1");
  expect(resume().stderr).not.toContain("Node");
  const path = join(folder, "run/checkpoint/plan.json");
  const plan = JSON.parse(readFileSync(path, "utf8"));
  expect(plan.node).toBe(NODE_MAJOR);
  writeFileSync(path, JSON.stringify({ ...plan, node: "18" }));
  expect(resume()).toMatchObject({ status: 0, stderr: expect.stringContaining("under Node 18") });

  const journal = scratch();
  journalWriter(journal)("key", [{ index: 0 }]);
  expect([...new Journal(journal, ["key"], 1).nodes]).toEqual([NODE_MAJOR]);
});

test("a report holds the notices of the code that draws its charts", async () => {
  const page = await pageText({ title: "", facts: [], sections: [] });
  for (const holder of ["Observable", "Mike Bostock", "ColorBrewer", "Mapbox", "Karney"])
    expect(page).toContain(holder);
});
