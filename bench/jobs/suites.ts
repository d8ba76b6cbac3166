// Declared models beside JAGS on classic BUGS examples, and beside Stan on posteriordb. The data are in the shared folder.
import { readFileSync } from "node:fs";
import { bugs } from "../../test/models/custom/suites/bugs.ts";
import { posteriordb } from "../../test/models/custom/suites/posteriordb.ts";
import { CACHE, cpuSeconds, type Job, library, peer, type Sampled, sharedFile } from "../harness.ts";

const WARMUP = 1000;
/** Draws in each of four chains, the same for both programs: enough for a second or more of the faster one. */
const BESIDE_JAGS = { rats: 20_000, birats: 20_000, surgical: 50_000, dugongs: 50_000, seeds: 20_000, blocker: 20_000, pump: 100_000, dyes: 200_000 };
const BESIDE_STAN = {
  "garch-garch11": 10_000,
  "arma-arma11": 20_000,
  "arK-arK": 50_000,
  "gp_pois_regr-gp_pois_regr": 5000,
  "eight_schools-eight_schools_noncentered": 50_000,
};

const rateOf = ({ min_ess_bulk, cpu_seconds }: Sampled): number => min_ess_bulk / cpu_seconds;
const geometricMean = (values: readonly number[]): number => Math.exp(values.reduce((total, value) => total + Math.log(value), 0) / values.length);

const job: Job = async function* () {
  const latentmix = await library();
  const models = { ...bugs(latentmix), ...posteriordb(latentmix) };
  /** Our time is that of the whole fit, with the diagnostics of every unknown. ESS is of what the reference reports. */
  const rate = async (suite: string, name: string, draws: number): Promise<number> => {
    const [data, { variables }] = ["data", "reference"].map((kind) => JSON.parse(readFileSync(sharedFile(`data/fetched/suites/${suite}/${name}.${kind}.json`), "utf8")));
    let ess = 0;
    const seconds = await cpuSeconds(async () => {
      const { summary = {} } = await latentmix.fit({ model: models[name], method: { warmup: WARMUP, draws }, seed: 1 }, data, { threads: 1 });
      ess = Math.min(...Object.keys(variables).map((quantity) => summary[quantity].essBulk ?? 0));
    });
    return ess / seconds;
  };

  const ratios: number[] = [];
  for (const [name, draws] of Object.entries(BESIDE_JAGS)) {
    const file = sharedFile(`data/fetched/suites/bugs/${name}.data.json`);
    const [plain, glm] = ["default", "glm"].map((setting) => rateOf(peer("jags-bugs.R", name, file, WARMUP, draws, 1, setting)));
    const ours = await rate("bugs", name, draws);
    ratios.push(ours / Math.max(plain, glm));
    yield { what: `${name}: least bulk ESS per CPU second`, ours, other: glm > plain ? ["JAGS with glm", glm] : ["JAGS", plain], atLeast: 1 };
  }
  yield { what: "Geometric mean of the ratios to JAGS", ours: geometricMean(ratios.splice(0)), atLeast: 2 };

  for (const [name, draws] of Object.entries(BESIDE_STAN)) {
    const file = sharedFile(`data/fetched/suites/posteriordb/${name}.data.json`);
    const stan = rateOf(peer("stan-posteriordb.R", name, file, WARMUP, draws, 1, CACHE));
    const ours = await rate("posteriordb", name, draws);
    ratios.push(ours / stan);
    yield { what: `${name.split("-")[1]}: least bulk ESS per CPU second`, ours, other: ["Stan", stan], atLeast: 0.5 };
  }
  yield { what: "Geometric mean of the ratios to Stan", ours: geometricMean(ratios), atLeast: 1.5 };
};

export default job;
