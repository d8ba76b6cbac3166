import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { range } from "../../core/arrays.ts";
import { GAUSSIAN, overlappingClusters } from "../gaussian-data.ts";
import { fitCommand, type Line, peer } from "../harness.ts";

function* wine(): Generator<Line> {
  const data = resolve(process.env.LATENTMIX_SHARED ?? "../shared", "data/debian/wine.csv");
  if (!existsSync(data)) return console.error(`Skipping the search on wine: there is no ${data}.`);
  const columns = readFileSync(data, "utf8").split("\n")[0].split(",").slice(1);
  const ours = fitCommand(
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
  const spec = {
    data: overlappingClusters(1_000_000),
    model: GAUSSIAN,
    method: { starts: 1, tolerance: 0, maxIterations: 60 },
  };
  const [one, two] = [fitCommand("million", spec, 1), fitCommand("million", spec, 2)];
  if (one.result !== two.result) throw new Error("One and two threads gave different results.");
  yield { what: "Peak MB, whole command, a million rows, 2 threads", ours: two.megabytes, atMost: 1000 };
  yield {
    what: "Seconds for that single run of 60 iterations (equal bytes)",
    ours: two.wall,
    other: ["1 thread", one.wall],
  };
}

export default async function* gaussianCommands(): AsyncGenerator<Line> {
  yield* wine();
  yield* million();
}
