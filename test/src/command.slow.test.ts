import { resolve } from "node:path";
import { expect, test } from "vitest";
import { readJson } from "../support/data.ts";
import { latentmix, scratch } from "../support/run.ts";

test("the whole liver example, with its checks, gives the same bytes on 1, 2 and 4 threads", () => {
  const example = { ...readJson("examples/pbc/spec.json"), data: resolve("examples/pbc/pbc910.csv") };
  const folder = scratch({ "spec.json": { ...example, method: { warmup: 100, draws: 50 } } });
  const printed = ["1", "2", "4"].map(
    (threads) => latentmix(folder, "fit", "spec.json", "--json", "--threads", threads).stdout,
  );
  expect(JSON.parse(printed[0]).checks).toBeDefined();
  expect(new Set(printed).size).toBe(1);
});
