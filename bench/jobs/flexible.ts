import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import type { Spec } from "../../src/index.ts";
import { cpuSeconds, firstFit, type Line, library, median, peer } from "../harness.ts";

const CLUSTERS = 3;
const ROWS = 20_000;
const GAUSSIAN = { type: "gaussian", structure: "VVV" };
/** Each model, how many of the columns are its responses, and the most Gaussian iterations that one may cost. */
const FAMILIES = [
  [{ type: "student-t", structure: "VVV" }, 0, 5],
  [{ type: "power-exponential", structure: "VVVV" }, 0, 5],
  [{ type: "multiple-scaled-t" }, 0, 5],
  [{ type: "multiple-scaled-laplace" }, 0, 5],
  [{ type: "skew-t-factor", factors: 2 }, 0, 15],
  [{ type: "cluster-weighted", structure: "VVV-VVV" }, 2, 5],
  [{ type: "cluster-weighted-factor", structure: "UUUU", factors: 1 }, 1, 5],
] as const;

/** Overlapping clusters with correlated columns and t tails, so that no membership probability is negligible. */
function table(rows: number, size: number): Record<string, Float64Array> {
  const random = new Random("flexible benchmark");
  const centers = range(CLUSTERS).map(() => range(size).map(() => random.normal()));
  const columns = range(size).map(() => new Float64Array(rows));
  for (let i = 0; i < rows; i++) {
    const k = random.integer(CLUSTERS);
    const [common, stretch] = [0.4 * k * random.normal(), Math.sqrt(5 / random.gamma(5))];
    for (const [j, column] of columns.entries())
      column[i] = centers[k][j] + stretch * (common + random.normal());
  }
  return Object.fromEntries(columns.map((column, j) => [`x${j + 1}`, column]));
}

/** CPU seconds of an iteration. The parameters come from a fit to few rows, which keeps starts out of the time. */
async function iteration(
  own: object,
  responses: number,
  data: Record<string, Float64Array>,
  count: number,
): Promise<number> {
  const { fit } = await library();
  const names = Object.keys(data);
  const variables = responses
    ? { columns: names.slice(responses), responses: names.slice(0, responses) }
    : { columns: names };
  const model = { ...own, ...variables, clusters: CLUSTERS } as Spec["model"];
  const few = Object.fromEntries(names.map((name) => [name, data[name].subarray(0, 2000)]));
  const { estimates: parameters } = await fit(
    { model, method: { starts: 1, maxIterations: 10 }, seed: 1 },
    few,
    { threads: 1 },
  );
  const seconds = (maxIterations: number) =>
    cpuSeconds(() =>
      fit({ model, method: { start: { parameters }, tolerance: 0, maxIterations }, seed: 1 }, data, {
        threads: 1,
      }),
    );
  const [short, long] = [[], []] as number[][];
  for (const _ of range(3)) {
    short.push(await seconds(1));
    long.push(await seconds(1 + count));
  }
  return (Math.min(...long) - Math.min(...short)) / count;
}

async function* iterations(size: number, growth: boolean): AsyncGenerator<Line> {
  const [large, small] = [table(ROWS, size), table(ROWS / 10, size)];
  const gaussian = await iteration(GAUSSIAN, 0, large, 150);
  for (const [model, responses, atMost] of FAMILIES) {
    const count = atMost > 5 ? 20 : 50;
    const ours = await iteration(model, responses, large, count);
    const what = `${model.type}: CPU ms per iteration, ${ROWS.toLocaleString("en-US")} × ${size}, ${CLUSTERS} clusters`;
    yield { what, ours: 1e3 * ours, other: ["gaussian, VVV", 1e3 * gaussian], atMost };
    if (!growth) continue;
    const tenth = await iteration(model, responses, small, 5 * count);
    yield { what, ours: 1e3 * ours, other: ["a tenth of the rows", 1e3 * tenth], atMost: 13 };
  }
}

async function* athletes(): AsyncGenerator<Line> {
  const path = resolve(process.env.LATENTMIX_SHARED ?? "../shared", "data/debian/ais.csv");
  if (!existsSync(path)) {
    console.warn(`Skipping the 196-model search: there is no ${path}. Set LATENTMIX_SHARED.`);
    return;
  }
  const model = {
    type: "cluster-weighted" as const,
    columns: ["BMI", "SSF", "Bfat", "LBM"],
    responses: ["RCC", "WCC", "Fe"],
    clusters: 2,
  };
  const times = range(3).map((seed) => firstFit({ model, seed }, path).cpu);
  const { cpu } = peer<{ cpu: number }>("mclust-count.R", path, 2, ...model.columns, ...model.responses);
  yield {
    what: "CPU seconds of the 196 cluster-weighted models on AIS, 2 clusters",
    ours: median(times),
    other: ["14 runs of Mclust()", 14 * cpu],
    atMost: 1,
  };
}

export default async function* (): AsyncGenerator<Line> {
  yield* iterations(5, true);
  yield* iterations(10, false);
  yield* athletes();
}
