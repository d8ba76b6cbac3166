import * as aq from "arquero";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { faithful, pbc, readJson } from "../support/data.ts";
import { builtLibrary, expectInputError, fit } from "../support/run.ts";

const model = { type: "gaussian", columns: ["eruptions", "waiting"], clusters: 2, structure: "VVV" };

test("rows, columns and an Arquero table give one result, which is plain JSON", async () => {
  const rows = faithful();
  const columns = Object.fromEntries(
    model.columns.map((name) => [name, Float64Array.from(rows, (row) => row[name])]),
  );
  const result = await fit({ model }, rows);
  expect(await fit({ model }, columns)).toStrictEqual(result);
  expect(await fit({ model }, aq.from(rows))).toStrictEqual(result);
  expect(JSON.parse(JSON.stringify(result))).toStrictEqual(result);
});

test.each([
  ["gaussian", { model, method: { type: "mcmc", warmup: 100 } }, faithful()],
  [
    "longitudinal",
    { model: readJson("examples/pbc/spec.json").model, method: { chains: 1, warmup: 20, draws: 20 } },
    pbc(),
  ],
])("a %s result's spec, with the seed that was drawn, repeats it", async (_, spec, rows) => {
  const result = await fit({ ...spec, seed: undefined }, rows);
  expect(await fit(result.spec, rows)).toEqual(result);
});

test.each([1, 2])("a signal stops a fit on %i threads, after progress was reported", async (threads) => {
  const { fit } = await builtLibrary();
  const controller = new AbortController();
  const onProgress = ({ done, total }) => done > 0 && done < total && controller.abort(new Error("enough"));
  const spec = { model, method: { type: "mcmc", warmup: 1e9, draws: 10 } };
  await expect(fit(spec, faithful(), { threads, signal: controller.signal, onProgress })).rejects.toThrow(
    "enough",
  );
});

test.each([
  ["one large EM run, shared by a team", { type: "em", starts: 1 }, 2],
  ["several VB starts", { type: "vb", starts: 3, checks: false }, 2],
  ["a grid", { type: "em", starts: 2, maxIterations: 20, checks: false }, [1, 2, 3]],
])("%s gives the same bytes on 1, 2 and 3 threads", async (_, method, clusters) => {
  const { fit } = await builtLibrary();
  const random = new Random(1);
  const rows = range(25_000).map((i) => ({
    eruptions: random.normal() + 3 * (i % 2),
    waiting: i % 50 ? random.normal() : null,
  }));
  const results = [];
  for (const threads of [1, 2, 3])
    results.push(
      JSON.stringify(await fit({ model: { ...model, clusters }, method, seed: 1 }, rows, { threads })),
    );
  expect(new Set(results).size).toBe(1);
});

test.each([
  [{ model, sead: 1 }, /the spec: unknown key "sead"\. Did you mean "seed"/],
  [{ model: { ...model, type: "gausian" } }, /model\.type.*Did you mean "gaussian"/],
  [{ model: { ...model, clusters: { mx: 3 } } }, /model\.clusters: unknown key "mx"\. Did you mean "max"/],
  [{ model: { ...model, clusters: 0 } }, /model\.clusters: 0 is too small/],
  [{ model: { ...model, structure: "VVX" } }, /model\.structure: "VVX" is not known/],
  [{ model, method: { type: "em", chains: 2 } }, /method: unknown key "chains"/],
  [{ model, method: { start: { labels: [1, 2] } } }, /2 labels for 272 units/],
  [
    { model, method: { start: { parameters: { weights: [0.5, 0.5], means: [[1, 2]] } } } },
    /parameters\.means.*each of the 2 clusters/,
  ],
])("a mistake in the spec is named: %#", (spec, message) => expectInputError(fit(spec, faithful()), message));
