// Declared models beside JAGS on classic BUGS examples, and beside Stan on posteriordb. The data are in the shared folder.
import { readFileSync } from "node:fs";
import {
  asSampled,
  bulkRate,
  CACHE,
  firstFit,
  geometricMean,
  type Job,
  peer,
  type Sampled,
  sharedFile,
  tailRate,
} from "../harness.ts";

const WARMUP = 1000;
/** Draws in each of four chains, the same for both programs: enough for a second or more of the faster one. */
const BESIDE_JAGS = {
  rats: 50_000,
  birats: 50_000,
  surgical: 100_000,
  dugongs: 50_000,
  seeds: 20_000,
  blocker: 20_000,
  pump: 100_000,
  dyes: 200_000,
};
const BESIDE_STAN = {
  "garch-garch11": 10_000,
  "arma-arma11": 20_000,
  "arK-arK": 50_000,
  "gp_pois_regr-gp_pois_regr": 5000,
  "eight_schools-eight_schools_noncentered": 50_000,
};

/** Our time is that of the whole fit, with the diagnostics of every unknown. ESS is of what the reference reports. */
function sampled(suite: string, name: string, draws: number): Sampled {
  const [data, { variables }] = ["data", "reference"].map((kind) =>
    JSON.parse(readFileSync(sharedFile(`data/fetched/suites/${suite}/${name}.${kind}.json`), "utf8")),
  );
  const run = firstFit({ model: name, method: { warmup: WARMUP, draws }, seed: 1 }, data);
  const absent = Object.keys(variables).find((quantity) => !(quantity in run.summary));
  if (absent) throw new Error(`The fit of ${name} does not report ${absent}.`);
  return asSampled(run, (quantity) => quantity in variables);
}

const job: Job = async function* () {
  const [bulk, tail]: number[][] = [[], []];
  for (const [name, draws] of Object.entries(BESIDE_JAGS)) {
    const file = sharedFile(`data/fetched/suites/bugs/${name}.data.json`);
    const jags = ["default", "glm"].map((setting) =>
      peer<Sampled>("jags-bugs.R", name, file, WARMUP, draws, 1, setting),
    );
    const [plain, glm] = jags.map(bulkRate);
    const run = sampled("bugs", name, draws);
    const ours = bulkRate(run);
    bulk.push(ours / Math.max(plain, glm));
    tail.push(tailRate(run) / Math.max(...jags.map(tailRate)));
    yield {
      what: `${name}: least bulk ESS per CPU second`,
      ours,
      other: glm > plain ? ["JAGS with glm", glm] : ["JAGS", plain],
      atLeast: 1,
    };
  }
  yield { what: "Geometric mean of the ratios to JAGS", ours: geometricMean(bulk.splice(0)), atLeast: 2 };
  yield { what: "The same for the least tail ESS", ours: geometricMean(tail.splice(0)) };

  for (const [name, draws] of Object.entries(BESIDE_STAN)) {
    const file = sharedFile(`data/fetched/suites/posteriordb/${name}.data.json`);
    const stan = peer<Sampled>("stan-posteriordb.R", name, file, WARMUP, draws, 1, CACHE);
    const run = sampled("posteriordb", name, draws);
    bulk.push(bulkRate(run) / bulkRate(stan));
    tail.push(tailRate(run) / tailRate(stan));
    yield {
      what: `${name.split("-")[1]}: least bulk ESS per CPU second`,
      ours: bulkRate(run),
      other: ["Stan", bulkRate(stan)],
      atLeast: 0.5,
    };
  }
  yield { what: "Geometric mean of the ratios to Stan", ours: geometricMean(bulk), atLeast: 1.5 };
  yield { what: "The same for the least tail ESS", ours: geometricMean(tail) };
};

export default job;
