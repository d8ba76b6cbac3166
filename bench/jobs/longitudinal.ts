import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  asSampled,
  CACHE,
  jagsBaseline,
  type Line,
  latentmix,
  type Measured,
  PBC,
  peer,
  type Sampled,
  tailRate,
} from "../harness.ts";
import { widthLines } from "../widths.ts";

/** The whole command on a spec in bench/: start-up, warm-up, summaries and files. */
function sampled(name: string): Sampled & Measured {
  const run = latentmix("fit", `bench/${name}.json`, "--out", join(CACHE, name), "--force", "--json");
  return { ...run, ...asSampled({ cpu: run.cpu, summary: JSON.parse(run.stdout).summary }) };
}

const slowest = (run: Sampled): number => run.min_ess_bulk / run.cpu_seconds;
const typical = (run: Sampled): number => run.median_ess_bulk / run.cpu_seconds;

export default async function* longitudinal(): AsyncGenerator<Line> {
  const ours = sampled("pbc910-glmm-g1");
  const jags = jagsBaseline();
  const stan = peer<Sampled>("stan-pbc910.R", PBC, 2000, 1, join(CACHE, "stan-pbc910.rds"));
  const what = (quantity: string): string => `Bulk ESS per CPU second, PBC, ${quantity} of 40 quantities`;
  yield { what: what("slowest"), ours: slowest(ours), other: ["Stan", slowest(stan)], atLeast: 8 };
  yield { what: what("slowest"), ours: slowest(ours), other: ["JAGS", slowest(jags)], atLeast: 100 };
  yield { what: what("median"), ours: typical(ours), other: ["Stan", typical(stan)] };
  yield { what: what("median"), ours: typical(ours), other: ["JAGS", typical(jags)], atLeast: 5 };
  for (const [name, other] of [
    ["Stan", stan],
    ["JAGS", jags],
  ] as const)
    yield {
      what: "Least tail ESS per CPU second, PBC",
      ours: tailRate(ours),
      other: [name, tailRate(other)],
    };

  const threshold = slowest(sampled("pbc910-threshold-g1"));
  yield {
    what: "The same for the threshold model, slowest",
    ours: threshold,
    other: ["JAGS, logit model", slowest(jags)],
    atLeast: 40,
  };

  const folder = join(CACHE, "pbc");
  const example = latentmix("example", "pbc-thesis", "--out", folder, "--force", "--strict", "--json");
  yield {
    what: "CPU seconds until the two-cluster example passes its verdict",
    ours: example.cpu,
    other: ["JAGS baseline", jags.cpu_seconds],
    atMost: 0.5,
  };
  yield { what: "Peak MB of that example", ours: example.megabytes, atMost: 300 };

  const spec = join(CACHE, "pbc-vb.json");
  const { model, seed } = JSON.parse(readFileSync("examples/pbc-thesis/spec.json", "utf8"));
  writeFileSync(spec, JSON.stringify({ data: PBC, model, method: { type: "vb" }, seed }));
  const vb = latentmix("fit", spec, "--out", join(CACHE, "pbc-vb"), "--force", "--strict", "--json");
  yield { what: "CPU seconds of that example by vb", ours: vb.cpu, other: ["mcmc", example.cpu] };
  yield* widthLines(JSON.parse(vb.stdout), JSON.parse(example.stdout));

  const fresh = join(CACHE, "new-patients.csv");
  latentmix("simulate", folder, "--units", "1000", "--out", fresh);
  const predicted = latentmix("predict", folder, "--data", fresh, "--json");
  if (JSON.parse(predicted.stdout).units.length !== 1000)
    throw new Error("The prediction does not have 1,000 units.");
  yield {
    what: "CPU seconds to predict 1,000 new patients",
    ours: predicted.cpu,
    other: ["the fit", example.cpu],
    atMost: 1,
  };
}
