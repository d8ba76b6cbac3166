import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import Papa from "papaparse";
import { range } from "../../core/arrays.ts";
import type { Row } from "../../tables/input.ts";
import {
  asSampled,
  cpuSeconds,
  firstFit,
  type Line,
  library,
  median,
  peer,
  type Sampled,
} from "../harness.ts";

const DATA = resolve("examples/three-way/three-way.csv");
const [WARMUP, DRAWS] = [1000, 4000];
const REPEATS = range(3);

const model = (clusters: number | { max: number }) => ({
  type: "matrix-normal" as const,
  unit: "unit",
  time: "time",
  columns: ["v1", "v2", "v3", "v4", "v5"],
  clusters,
});

export default async function* matrixNormal(): AsyncGenerator<Line> {
  const { fit, simulate } = await library();
  const rows = Papa.parse<Row>(readFileSync(DATA, "utf8"), {
    header: true,
    dynamicTyping: true,
    skipEmptyLines: true,
  }).data;
  const sample = (clusters: number | { max: number }, method: object, data = rows) =>
    fit({ model: model(clusters), method: { type: "mcmc", chains: 1, ...method }, seed: 1 }, data, {
      threads: 1,
    });

  // Ours is the whole fit, with its relabeling, summaries and criteria; bayesm's is the sampling alone.
  const ours: Sampled[] = [];
  const theirs: Sampled[] = [];
  for (const seed of REPEATS) {
    const method = { type: "mcmc", chains: 1, warmup: WARMUP, draws: DRAWS };
    ours.push(
      asSampled(firstFit({ model: model(3), method, seed }, DATA), (name) => name.startsWith("mean.")),
    );
    theirs.push(peer<Sampled>("bayesm-means.R", DATA, WARMUP, DRAWS, seed));
  }
  for (const [which, key] of [
    ["Median bulk", "median_ess_bulk"],
    ["Least bulk", "min_ess_bulk"],
    ["Least tail", "min_ess_tail"],
  ] as const) {
    const rate = (runs: Sampled[]): number => median(runs.map((run) => run[key] / run.cpu_seconds));
    const what = `${which} ESS of the means per CPU second, 500 matrices of 3 × 5, 3 clusters`;
    yield {
      what,
      ours: rate(ours),
      other: ["bayesm", rate(theirs)],
      atLeast: key === "min_ess_tail" ? undefined : 5,
    };
  }

  const perSweep = async (
    clusters: number | { max: number },
    sweeps: number,
    data = rows,
  ): Promise<number> => {
    const seconds = (thin: number) =>
      cpuSeconds(() => sample(clusters, { warmup: 250, draws: 1, thin }, data));
    const differences = [];
    for (const _ of REPEATS) differences.push(((await seconds(sweeps + 1)) - (await seconds(1))) / sweeps);
    return 1000 * median(differences);
  };
  const fixed = await perSweep(3, 3000);
  yield {
    what: "CPU milliseconds per sweep with births, deaths, splits and merges",
    ours: await perSweep({ max: 10 }, 3000),
    other: ["3 clusters, fixed", fixed],
    atMost: 4,
  };
  const more = await simulate(await fit({ model: model(3), seed: 1 }, rows, { threads: 1 }), { units: 5000 });
  yield {
    what: "CPU milliseconds per sweep, 5,000 matrices",
    ours: await perSweep(3, 800, more),
    other: ["500 matrices", fixed],
    atMost: 12,
  };
}
