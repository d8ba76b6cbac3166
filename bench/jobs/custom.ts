// Declared models beside JAGS, on four models of posteriordb, whose data are read from the shared folder.
import { readFileSync } from "node:fs";
import { posteriordb } from "../../test/models/custom/suites/posteriordb.ts";
import { cpuSeconds, type Job, library, median, peer, type Sampled, sharedFile } from "../harness.ts";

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
  /** Our time is that of the whole fit, with its diagnostics and WAIC. Both keep the same quantities. */
  const run = async (name: string, data: never, [warmup, draws]: number[], seed: number) => {
    let ess = 0;
    const seconds = await cpuSeconds(async () => {
      const { summary = {} } = await latentmix.fit(
        {
          model: models[name],
          method: { warmup, draws, keep: name === "eight_schools" ? ["theta", "mu", "tau"] : undefined },
          seed,
        },
        data,
        { threads: 1 },
      );
      ess = Math.min(...Object.values(summary).map(({ essBulk }) => essBulk ?? 0));
    });
    return { seconds, rate: ess / seconds };
  };
  const thrice = async (work: (seed: number) => Promise<number>): Promise<number> =>
    median([await work(1), await work(2), await work(3)]);

  let product = 1;
  for (const [name, lengths] of Object.entries(LENGTHS)) {
    const jags = peer<Sampled>("jags-posteriordb.R", name, fileOf(name), ...lengths, 1);
    const other = jags.min_ess_bulk / jags.cpu_seconds;
    const ours = await thrice(async (seed) => (await run(name, dataOf(name), lengths, seed)).rate);
    product *= ours / other;
    yield { what: `${name}: least bulk ESS per CPU second`, ours, other: ["JAGS", other], atLeast: 1 };
  }
  yield { what: "Geometric mean of those ratios", ours: product ** 0.25, atLeast: 2 };

  for (const name of ["sblrc", "low_dim_gauss_mix"] as const) {
    const data = dataOf(name);
    const seconds = (rows: number): Promise<number> => {
      const repeated = (values?: unknown[]) =>
        values && Array.from({ length: rows }, (_, i) => values[i % data.N]);
      const larger = { ...data, N: rows, y: repeated(data.y), X: repeated(data.X) };
      return thrice(async (seed) => (await run(name, larger as never, [50, 100], seed)).seconds);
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
