import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import type { Result } from "../../src/index.ts";
import { CACHE, type Line, latentmix, type Measured } from "../harness.ts";
import { surveyFile, surveyModel, TRUE_CLUSTERS } from "../survey.ts";
import { widthLines } from "../widths.ts";

function fitted(data: string, name: string, method: object): Measured & { readonly result: Result } {
  const spec = join(CACHE, `${name}.json`);
  writeFileSync(spec, JSON.stringify({ data, model: surveyModel({ max: 20 }), method, seed: 1 }));
  const run = latentmix("fit", spec, "--out", join(CACHE, name), "--force", "--json", "--threads", "2");
  return { ...run, result: JSON.parse(run.stdout) };
}

export default async function* survey(): AsyncGenerator<Line> {
  const data = surveyFile();
  const lines = readFileSync(data, "utf8").trim().split("\n").slice(1);
  const truth = lines.filter((_, row) => row % 4 === 0).map((line) => line.slice(line.lastIndexOf(",") + 1));

  const vb = fitted(data, "survey-vb", { type: "vb" });
  // The chains start from `vb`, so a short warm-up is enough, and makes the comparison harder for `vb`.
  const mcmc = fitted(data, "survey-mcmc", { warmup: 200 });
  for (const [name, { result, megabytes }] of Object.entries({ mcmc, vb })) {
    const [atLeast, atMost] = [TRUE_CLUSTERS, TRUE_CLUSTERS];
    yield {
      what: `${name}: clusters found among 27,386 households, of at most 20`,
      ours: result.clusters,
      atLeast,
      atMost,
    };
    yield {
      what: `${name}: adjusted Rand index with the truth`,
      ours: adjustedRandIndex(result.cluster, truth),
    };
    yield { what: `${name}: problems in the verdict`, ours: result.verdict.problems.length, atMost: 0 };
    yield { what: `${name}: peak MB, two threads`, ours: megabytes, atMost: 2000 };
  }
  yield { what: "mcmc: sweeps of each of 4 chains until the verdict passes", ours: mcmc.result.iterations };
  yield { what: "vb: CPU seconds, whole command", ours: vb.cpu, other: ["mcmc", mcmc.cpu], atMost: 0.1 };
  const agreement = adjustedRandIndex(vb.result.cluster, mcmc.result.cluster);
  yield { what: "vb: adjusted Rand index with mcmc", ours: agreement, atLeast: 0.95 };
  yield* widthLines(vb.result, mcmc.result);
}
