import { expect, test } from "vitest";
import { mean } from "../../../core/arrays.ts";
import { drawsOf } from "../../../diagnostics/draws.ts";
import { summarizeQuantity } from "../../../diagnostics/summary.ts";
import * as library from "../../../src/index.ts";
import { describeWithShared, readJson, sharedPath } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { posteriordbModels } from "./posteriordb-models.ts";
import { garch } from "./recursions.ts";

const MODELS = { ...posteriordbModels(library), "garch-garch11": library.defineModel(garch) };

const read = (file: string) =>
  readJson(sharedPath(`data/fetched/${file.startsWith("garch") ? "suites/" : ""}posteriordb/${file}.json`));

describeWithShared("posteriordb", () => {
  test.each(Object.entries(MODELS))("%s has the reference posterior", async (name, model) => {
    const result = await fit({ model, method: { draws: 2500 } }, read(`${name}.data`));
    expect(result.verdict.problems).toEqual([]);
    const scores = Object.entries(read(`${name}.reference`).variables).flatMap(([quantity, expected]) => {
      const ours = result.summary[quantity];
      const draws = drawsOf(result.draws, result.draws.names.indexOf(quantity));
      const center = mean(draws);
      const squares = summarizeQuantity(
        draws.map((value) => (value - center) ** 2),
        result.draws.chains,
      );
      return [
        (ours.mean - expected.mean) / Math.hypot(ours.mcseMean, expected.mcse_mean),
        (ours.sd - expected.sd) / Math.hypot(squares.mcseMean / (2 * ours.sd), expected.mcse_sd),
      ];
    });
    const largest = Math.max(...scores.map(Math.abs));
    console.log(`${name}: the largest of ${scores.length} |z| is ${largest.toFixed(2)}`);
    expect(largest).toBeLessThan(4);
  });
});
