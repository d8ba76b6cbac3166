import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { CACHE, cpuSeconds, type Line, latentmix, library, median, peer } from "../harness.ts";

const CLUSTERS = 5;
const COLUMNS = range(10).map((j) => `x${j + 1}`);
const model = { type: "gaussian", columns: COLUMNS, clusters: CLUSTERS, structure: "VVV" } as const;

/** Five overlapping clusters with correlated columns, so that no membership probability is negligible. */
function table(rows: number): { columns: Record<string, Float64Array>; path: string } {
  const random = new Random("gaussian benchmark");
  const centers = range(CLUSTERS).map(() => COLUMNS.map(() => random.normal()));
  const columns = COLUMNS.map(() => new Float64Array(rows));
  const lines = [COLUMNS.join()];
  for (let i = 0; i < rows; i++) {
    const k = random.integer(CLUSTERS);
    const common = 0.2 * k * random.normal();
    for (const [j, column] of columns.entries())
      column[i] = Math.round(1e4 * (centers[k][j] + common + random.normal())) / 1e4;
    lines.push(columns.map((column) => column[i]).join());
  }
  const path = join(CACHE, `gaussian-${rows}.csv`);
  writeFileSync(path, `${lines.join("\n")}\n`);
  return { columns: Object.fromEntries(COLUMNS.map((name, j) => [name, columns[j]])), path };
}

async function* iterations(): AsyncGenerator<Line> {
  const { fit } = await library();
  const { columns, path } = table(100_000);
  const each = async (method: (count: number) => object): Promise<number> => {
    const seconds = (count: number) =>
      cpuSeconds(() =>
        fit({ model: { ...model, columns: COLUMNS }, method: method(count), seed: 1 }, columns, {
          threads: 1,
        }),
      );
    const differences = [];
    for (const _ of range(3)) differences.push(((await seconds(105)) - (await seconds(5))) / 100);
    return median(differences);
  };
  const climb = (type: string) => (maxIterations: number) => ({
    type,
    starts: 1,
    tolerance: 0,
    maxIterations,
  });
  const [em, vb] = [await each(climb("em")), await each(climb("vb"))];
  const gibbs = await each((thin) => ({ type: "mcmc", chains: 1, warmup: 0, draws: 1, thin }));
  const sklearn = peer<{ em: number; vb: number }>("sklearn-mixture.py", path, CLUSTERS);
  const r = peer<{ em: number; gibbs: number }>("r-mixture.R", path, CLUSTERS);
  const line = (what: string, ours: number, name: string, theirs: number, atLeast: number): Line => ({
    what: `${what} per CPU second, 100,000 × 10, VVV, 5 clusters`,
    ours: 1 / ours,
    other: [name, 1 / theirs],
    atLeast,
  });
  yield line("EM iterations", em, "scikit-learn", sklearn.em, 5);
  yield line("EM iterations", em, "mclust", r.em, 10);
  yield line("VB iterations", vb, "scikit-learn", sklearn.vb, 5);
  yield line("VB iterations", vb, "mclust's EM", r.em, 10);
  yield line("Gibbs sweeps", gibbs, "bayesm", r.gibbs, 6);
}

function command(name: string, spec: object, threads: number) {
  const path = join(CACHE, `${name}.json`);
  writeFileSync(path, JSON.stringify({ ...spec, seed: 1 }));
  const out = join(CACHE, name);
  const measured = latentmix("fit", path, "--out", out, "--force", "--threads", String(threads));
  return { ...measured, result: readFileSync(join(out, "result.json"), "utf8") };
}

function* wine(): Generator<Line> {
  const data = resolve(process.env.LATENTMIX_SHARED ?? "../shared", "data/debian/wine.csv");
  if (!existsSync(data)) return console.error(`Skipping the search on wine: there is no ${data}.`);
  const columns = readFileSync(data, "utf8").split("\n")[0].split(",").slice(1);
  const ours = command(
    "wine",
    { data, model: { type: "gaussian", columns, clusters: range(9).map((k) => k + 1) } },
    1,
  );
  const mclust = peer<{ cpu: number; bic: number }>("mclust-search.R", data);
  yield {
    what: "CPU seconds, whole command, 126 candidates on wine",
    ours: ours.cpu,
    other: ["Mclust()", mclust.cpu],
    atMost: 1,
  };
  yield {
    what: "Best BIC on wine",
    ours: JSON.parse(ours.result).criteria.bic,
    other: ["Mclust()", mclust.bic],
    atMost: 1,
  };
}

function* million(): Generator<Line> {
  const spec = { data: table(1_000_000).path, model, method: { starts: 1, tolerance: 0, maxIterations: 60 } };
  const [one, two] = [command("million", spec, 1), command("million", spec, 2)];
  if (one.result !== two.result) throw new Error("One and two threads gave different results.");
  yield { what: "Peak MB, whole command, a million rows, 2 threads", ours: two.megabytes, atMost: 1000 };
  yield {
    what: "Seconds for that single run of 60 iterations (equal bytes)",
    ours: two.wall,
    other: ["1 thread", one.wall],
  };
}

export default async function* gaussian(): AsyncGenerator<Line> {
  yield* iterations();
  yield* wine();
  yield* million();
}
