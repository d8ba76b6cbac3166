import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Random } from "../../../core/random.ts";
import { readJson } from "../../support/data.ts";
import { latentmix, scratch } from "../../support/run.ts";
import { entries, launch, outputs, sweepsStored } from "../../support/stopping.ts";

const pbc = { ...readJson("examples/pbc/spec.json"), data: resolve("examples/pbc/pbc910.csv") };

/** Kills a run at random moments, one in each of `kills` equal stretches up to `last`. Returns `stored` after each. */
async function killAndResume(spec: object, kills: number, last: number, stored: (run: string) => number) {
  const folder = scratch({ "s.json": spec });
  const run = join(folder, "broken");
  const random = new Random(1, "kills");
  const reached = [];
  for (let kill = 0; kill < kills; kill++) {
    const mark = Math.max(stored(run), (last * (kill + random.uniform())) / kills);
    const running = launch(folder, "fit", "s.json", "--out", "broken", "--resume", "--threads", "1");
    await running.until(() => stored(run) > mark);
    await sleep(20 * random.uniform());
    await running.stop("SIGKILL");
    expect(existsSync(join(run, "result.json"))).toBe(false);
    reached.push(stored(run));
  }
  expect(latentmix(folder, "fit", "s.json", "--out", "broken", "--resume").status).toBe(0);
  expect(latentmix(folder, "fit", "s.json", "--out", "whole").status).toBe(0);
  expect(outputs(run)).toEqual(outputs(join(folder, "whole")));
  expect(readdirSync(join(run, "checkpoint")).filter((name) => name.endsWith(".tmp"))).toEqual([]);
  return reached;
}

test("killed at ten random moments and resumed, a sampler gives the bytes of an unbroken run", async () => {
  const method = { chains: 2, warmup: 1500, draws: 1500, thin: 2 };
  const reached = await killAndResume({ ...pbc, method }, 10, 6000, sweepsStored);
  console.info(`Killed with ${reached.join(", ")} sweeps stored.`);
  expect(reached[0]).toBeLessThan(2 * method.warmup);
  expect(reached[9]).toBeGreaterThan(2 * method.warmup);
});

test("a grid keeps its finished candidates", async () => {
  const columns = ["age_years", "bilirubin", "albumin", "protime", "years"];
  const spec = {
    ...pbc,
    model: { type: "gaussian", columns, clusters: [2, 3, 4, 5, 6] },
    method: { starts: 8 },
  };
  const reached = await killAndResume(spec, 3, 20, (run) => entries(run, "peaks").length);
  console.info(`Killed with ${reached.join(", ")} candidates stored.`);
});
