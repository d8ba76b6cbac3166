// Memory levels off once a chain has been handed back and forth a few times, so short ones stand in for a whole run.
import { fitCommand, type Line } from "../harness.ts";
import { surveyFile, surveyModel } from "../survey.ts";

export default async function* surveyMemory(): AsyncGenerator<Line> {
  const method = { warmup: 0, draws: 16, start: { labels: "true_cluster" }, checks: false };
  const spec = { data: surveyFile(), model: surveyModel({ max: 20 }), method };
  const [two, eight] = [2, 8].map((threads) => fitCommand("survey-memory", spec, threads));
  if (two.result !== eight.result) throw new Error("Two and eight threads gave different results.");
  yield {
    what: "Peak MB of mcmc on 27,386 households, 8 threads (equal bytes)",
    ours: eight.megabytes,
    other: ["2 threads", two.megabytes],
    atMost: 1.5,
  };
}
