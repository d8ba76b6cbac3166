import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, type Job, latentmix, type Measured } from "../harness.ts";

const STUDY = "examples/study/plan.json";

function run(plan: string, replicates: number, threads: number): Measured {
  const out = join(CACHE, "experiment");
  return latentmix(
    "experiment",
    plan,
    "--out",
    out,
    "--force",
    "--replicates",
    `${replicates}`,
    "--threads",
    `${threads}`,
  );
}

const job: Job = async function* () {
  const [one, two] = [1, 2].map((threads) => run(STUDY, 25, threads).wall);
  yield {
    what: "The example study on one thread, seconds",
    ours: one,
    other: ["two threads", two],
    atLeast: 1.7,
  };

  const tiny = join(CACHE, "tiny-plan.json");
  const { source } = JSON.parse(readFileSync(STUDY, "utf8"));
  const fits = { em: { model: { structure: "EII" }, method: { starts: 1 } } };
  writeFileSync(tiny, JSON.stringify({ source: { ...source, units: 20 }, fits, replicates: 1, seed: 1 }));
  const [few, many] = [2500, 10_000].map((replicates) => run(tiny, replicates, 1).megabytes);
  yield {
    what: "Peak MB for 10,000 tiny replicates",
    ours: many,
    other: ["2,500 replicates", few],
    atMost: 1.2,
  };
};

export default job;
