import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import { CACHE, cpuSeconds, type Line, latentmix, library } from "../harness.ts";
import { HOUSEHOLDS, surveyModel, surveySimulation, TRUE_CLUSTERS } from "../survey.ts";

const model = surveyModel({ max: 20 });

/** CPU seconds per sweep, from the true clusters, as the difference between a long and a short run. */
async function sweepSeconds(units: number, sweeps: number): Promise<number> {
  const { fit, simulate } = await library();
  const rows = await simulate(surveySimulation(units));
  const run = (thin: number) => {
    const method = { chains: 1, warmup: 0, draws: 1, thin, start: { labels: "true_cluster" } };
    return cpuSeconds(() => fit({ model, method, seed: 1 }, rows, { threads: 1 }));
  };
  await run(5);
  return ((await run(5 + sweeps)) - (await run(5))) / sweeps;
}

export default async function* survey(): AsyncGenerator<Line> {
  const [simulation, spec, data] = ["survey-simulation.json", "survey.json", "survey.csv"].map((name) =>
    join(CACHE, name),
  );
  writeFileSync(simulation, JSON.stringify(surveySimulation(HOUSEHOLDS)));
  latentmix("simulate", simulation, "--out", data);
  writeFileSync(
    spec,
    JSON.stringify({ data, model, method: { chains: 1, warmup: 200, draws: 50 }, seed: 1 }),
  );
  const run = latentmix("fit", spec, "--out", join(CACHE, "survey"), "--force", "--json");
  const { clusters, cluster } = JSON.parse(run.stdout);
  const lines = readFileSync(data, "utf8").trim().split("\n").slice(1);
  const truth = lines.filter((_, row) => row % 4 === 0).map((line) => line.slice(line.lastIndexOf(",") + 1));
  yield {
    what: "Clusters found among 27,386 households, from 20, in 250 sweeps",
    ours: clusters,
    atLeast: TRUE_CLUSTERS,
    atMost: TRUE_CLUSTERS,
  };
  yield { what: "Their adjusted Rand index with the truth", ours: adjustedRandIndex(cluster, truth) };
  yield { what: "CPU seconds of that command", ours: run.cpu };
  yield { what: "Its peak MB", ours: run.megabytes, atMost: 2000 };
  const [small, large] = [
    await sweepSeconds(Math.round(HOUSEHOLDS / 10), 100),
    await sweepSeconds(HOUSEHOLDS, 40),
  ];
  yield {
    what: "CPU seconds per sweep",
    ours: large,
    other: ["a tenth of the households", small],
    atMost: 12,
  };
}
