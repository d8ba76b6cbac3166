import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cpuSeconds, jagsBaseline, type Line, latentmix, library, median } from "../harness.ts";

const DATA = new URL("../data/mmm-a.csv", import.meta.url).pathname;

const model = {
  type: "mixed-matrix",
  unit: "id",
  time: "time",
  clusters: 3,
  outcomes: {
    x1: { family: "normal" },
    x2: { family: "normal" },
    visits: { family: "poisson" },
    grade: { family: "ordinal" },
    flag: { family: "binary" },
  },
} as const;

export default async function* mixedMatrix(): AsyncGenerator<Line> {
  const spec = join(CACHE, "mmm-a.json");
  writeFileSync(spec, JSON.stringify({ model }));
  const runs = [1, 2, 3].map((seed) => {
    const flags = ["--data", DATA, "--out", join(CACHE, "mmm-a"), "--seed", String(seed), "--threads", "1"];
    return latentmix("fit", spec, ...flags, "--force", "--json");
  });

  const { fit, simulate } = await library();
  const fitted = JSON.parse(runs[0].stdout);
  const timed = async (units: number): Promise<number> => {
    const rows = await simulate(fitted, { units });
    return cpuSeconds(() => fit({ model, method: { starts: 1 }, seed: 1 }, rows, { threads: 1 }));
  };
  await timed(200);
  const small = median([await timed(600), await timed(600), await timed(600)]);
  yield {
    what: "CPU seconds, mixed-matrix, one start, 6,000 units",
    ours: await timed(6000),
    other: ["600 units", small],
    atMost: 12,
  };
  yield {
    what: "CPU seconds, mixed-matrix, 600 units in 3 clusters, the whole command with 8 starts",
    ours: median(runs.map(({ cpu }) => cpu)),
    other: ["JAGS on PBC", jagsBaseline().cpu_seconds],
    atMost: 0.1,
  };
}
