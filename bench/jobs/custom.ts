// Declared models beside JAGS, on four models of posteriordb, whose data are read from the shared folder.
import { readFileSync } from "node:fs";
import { posteriordb } from "../../test/models/custom/suites/posteriordb.ts";
import {
  asSampled,
  bulkRate,
  cpuSeconds,
  firstFit,
  geometricMean,
  type Job,
  library,
  median,
  peer,
  type Sampled,
  sharedFile,
  tailRate,
} from "../harness.ts";

/** Warm-up and draws of each of four chains, the same for both programs. */
const LENGTHS = {
  eight_schools: [1000, 25_000],
  sblrc: [1000, 10_000],
  low_dim_gauss_mix: [200, 600],
  hmm_example: [1000, 5000],
};

const job: Job = async function* () {
  const latentmix = await library();
  const ports = Object.entries(posteriordb(latentmix));
  const models = Object.fromEntries(ports.map(([name, model]) => [name.split("-")[0], model]));
  const fileOf = (name: string): string => sharedFile(`data/fetched/posteriordb/${name}.data.json`);
  const dataOf = (name: string) => JSON.parse(readFileSync(fileOf(name), "utf8"));
  const warm = (name: string, data: never, seed: number): Promise<number> =>
    cpuSeconds(() =>
      latentmix.fit({ model: models[name], method: { warmup: 50, draws: 100 }, seed }, data, { threads: 1 }),
    );
  const thrice = async (work: (seed: number) => Promise<number>): Promise<number> =>
    median([await work(1), await work(2), await work(3)]);

  const [bulk, tail]: number[][] = [[], []];
  for (const [name, [warmup, draws]] of Object.entries(LENGTHS)) {
    const jags = peer<Sampled>("jags-posteriordb.R", name, fileOf(name), warmup, draws, 1);
    // Our time is that of the whole fit, with its diagnostics and WAIC. Both keep the same quantities.
    const model = ports.find(([full]) => full.startsWith(`${name}-`))?.[0];
    const method = { warmup, draws, keep: name === "eight_schools" ? ["theta", "mu", "tau"] : undefined };
    const runs = [1, 2, 3].map((seed) => asSampled(firstFit({ model, method, seed }, dataOf(name))));
    const ours = median(runs.map(bulkRate));
    bulk.push(ours / bulkRate(jags));
    tail.push(median(runs.map(tailRate)) / tailRate(jags));
    yield {
      what: `${name}: least bulk ESS per CPU second`,
      ours,
      other: ["JAGS", bulkRate(jags)],
      atLeast: 1,
    };
  }
  yield { what: "Geometric mean of those ratios", ours: geometricMean(bulk), atLeast: 2 };
  yield { what: "The same for the least tail ESS", ours: geometricMean(tail) };

  for (const name of ["sblrc", "low_dim_gauss_mix"] as const) {
    const data = dataOf(name);
    const seconds = (rows: number): Promise<number> => {
      const repeated = (values?: unknown[]) =>
        values && Array.from({ length: rows }, (_, i) => values[i % data.N]);
      const larger = { ...data, N: rows, y: repeated(data.y), X: repeated(data.X) };
      return thrice((seed) => warm(name, larger as never, seed));
    };
    const small = await seconds(500);
    yield {
      what: `${name}: CPU seconds for 5,000 observations`,
      ours: await seconds(5000),
      other: ["500", small],
      atMost: 12,
    };
  }
};

export default job;
