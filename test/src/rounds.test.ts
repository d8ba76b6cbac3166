import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { faithful, readJson } from "../support/data.ts";
import { fit, latentmix, scratch } from "../support/run.ts";

const model = { type: "gaussian", columns: ["x"], clusters: 2, structure: "EII" };
const mcmc = { type: "mcmc", warmup: 200 };

/** Two normals `gap` apart. The closer they are, the slower the labels mix. */
function overlapping(gap: number, count: number) {
  const random = new Random("overlap");
  return { x: range(count).map((i) => random.normal() + (i % 3 === 0 ? gap : 0)) };
}

test("sampling stops after the first round if that passes", async () => {
  const result = await fit({ model: { ...model, columns: ["eruptions"] }, method: mcmc }, faithful());
  expect(result).toMatchObject({ verdict: { ok: true }, spec: { method: { draws: 1000 } } });
});

test("sampling stops at the first round that passes, with the draws of an unbroken run, on any threads", async () => {
  const data = overlapping(2.4, 150);
  const result = await fit({ model, method: mcmc }, data);
  const { draws } = result.spec.method;
  expect(result.verdict.ok).toBe(true);
  expect([2000, 4000, 8000, 16_000]).toContain(draws);
  expect((await fit({ model, method: { ...mcmc, draws: draws / 2 } }, data)).verdict.ok).toBe(false);
  expect(await fit({ model, method: { ...mcmc, draws } }, data)).toEqual(result);

  const folder = scratch({
    "data.csv": `x\n${data.x.join("\n")}\n`,
    "spec.json": { data: "data.csv", model, method: mcmc, seed: 1 },
  });
  expect(latentmix(folder, "fit", "spec.json", "--out", "run", "--threads", "3").status).toBe(0);
  expect(readJson(`${folder}/run/result.json`).summary).toEqual(result.summary);
});

test("a fit that infers the number of clusters says how that number mixes", async () => {
  const inferred = { ...model, clusters: { max: 6 } };
  const { countMixing } = await fit({ model: inferred, method: { ...mcmc, draws: 200 } }, overlapping(4, 40));
  expect(countMixing.changes).toBeGreaterThan(0);
  expect(countMixing.essBulk).toBeGreaterThan(8);
  expect(countMixing.rhat).toBeLessThan(1.5);
});

test("sampling gives up at 16,000 draws, and the verdict says why", async () => {
  const result = await fit({ model, method: { ...mcmc, chains: 1 } }, overlapping(1.2, 600));
  expect(result.draws.length).toBe(16_000);
  expect(result.verdict).toMatchObject({ ok: false, problems: [expect.stringContaining("Mixing is slow")] });
});
