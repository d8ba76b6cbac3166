// Longitudinal models that mix slowly, beside the first release. Both are the whole command on one thread. The release has
// no checks of the model, and ours are left on.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buildRelease } from "../../test/support/release.ts";
import {
  asSampled,
  bulkRate,
  CACHE,
  CLI,
  fitCommand,
  type Job,
  PBC,
  sharedFile,
  tailRate,
} from "../harness.ts";

const RELEASE = join(CACHE, "release/dist/cli.js");

/** The two-cluster model of Komárek and Komárková (2013). */
const overlapping = {
  type: "longitudinal",
  unit: "id",
  clusters: 2,
  vary: ["randomCovariance"],
  outcomes: {
    log_bilirubin: { family: "normal", perCluster: "years", random: "1 + years" },
    platelet: { family: "poisson", perCluster: "years", random: "1 + years" },
    spiders: { family: "binary", common: "years" },
  },
  priors: { autoscale: false },
};
const course = "age65 + I(age65^2)";
const paquid = (clusters: number, outcomes: object) => ({
  type: "longitudinal",
  unit: "ID",
  clusters,
  vary: [],
  outcomes,
});
const classes = paquid(2, {
  normMMSE: { family: "normal", common: "CEP", perCluster: course, random: `1 + ${course}` },
});
const longScale = paquid(1, {
  MMSE: { family: "ordinal", link: "probit", common: `CEP + ${course}`, random: "1 + age65" },
});

function run(spec: object, cli = CLI) {
  const { cpu, result } = fitCommand("mixing", spec, 1, cli);
  const { summary, verdict } = JSON.parse(result);
  return { ...asSampled({ cpu, summary }), problems: verdict.problems.length };
}

const job: Job = async function* () {
  if (!existsSync(RELEASE)) buildRelease(join(CACHE, "release"));
  const both = (spec: object) => [run(spec), run(spec, RELEASE)];
  const data = sharedFile("data/fetched/paquid.csv");

  const two = both({ data: PBC, model: overlapping, method: { chains: 1, draws: 40_000 } });
  yield {
    what: "Overlapping clusters: least bulk ESS per CPU second",
    ours: bulkRate(two[0]),
    other: ["release", bulkRate(two[1])],
    atLeast: 3,
  };
  yield { what: "The same for the tail ESS", ours: tailRate(two[0]), other: ["release", tailRate(two[1])] };

  const [ours, released] = both({ data, model: classes });
  yield {
    what: "Paquid: CPU seconds until the verdict passes",
    ours: ours.cpu_seconds,
    other: ["release", released.cpu_seconds],
    atMost: 1 / 3,
  };
  yield {
    what: "The same without checks",
    ours: run({ data, model: classes, method: { checks: false } }).cpu_seconds,
    other: ["release", released.cpu_seconds],
  };

  const [scale, before] = [
    run({ data, model: longScale }),
    run({ data, model: longScale, method: { draws: 1000 } }, RELEASE),
  ];
  yield {
    what: "A long ordinal scale: least bulk ESS per CPU second",
    ours: bulkRate(scale),
    other: ["release", bulkRate(before)],
    atLeast: 10,
  };
  yield {
    what: "Problems in the default verdicts of those two",
    ours: ours.problems + scale.problems,
    atMost: 0,
  };

  const { model } = JSON.parse(readFileSync("examples/pbc/spec.json", "utf8"));
  const inferred = run({ data: PBC, model: { ...model, clusters: { max: 10 } } });
  yield {
    what: "The front page's model with an inferred count: problems in the verdict",
    ours: inferred.problems,
    atMost: 0,
  };
};

export default job;
