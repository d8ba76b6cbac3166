import { readFileSync } from "node:fs";
import Papa from "papaparse";
import type { Spec } from "../../src/index.ts";
import { type Line, library, PBC } from "../harness.ts";
import { HOUSEHOLDS, surveyModel, surveySimulation } from "../survey.ts";

const cpuNow = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

/** The engine ends at its last report of progress. All that follows is counted as added, the summaries and courses too. */
async function added(what: string, spec: Spec, rows: object[], atMost: number): Promise<Line> {
  const { fit } = await library();
  const begun = cpuNow();
  let engineEnd = begun;
  await fit(spec, rows as never, {
    threads: 1,
    onProgress({ stage }) {
      if (["warming up", "sampling", "fitting"].includes(stage)) engineEnd = cpuNow();
    },
  });
  return {
    what: `CPU seconds of criteria and checks, ${what}`,
    ours: cpuNow() - engineEnd,
    other: ["the engine", engineEnd - begun],
    atMost,
  };
}

export default async function* checks(): AsyncGenerator<Line> {
  const { model, seed } = JSON.parse(readFileSync("examples/pbc/spec.json", "utf8"));
  const visits = Papa.parse<object>(readFileSync(PBC, "utf8"), {
    header: true,
    dynamicTyping: true,
    skipEmptyLines: true,
  }).data;
  yield await added("the front page", { model, seed }, visits, 0.3);
  const households = await (await library()).simulate(surveySimulation(HOUSEHOLDS));
  yield await added(
    "the survey by vb",
    { model: surveyModel({ max: 20 }), method: { type: "vb" }, seed: 1 },
    households,
    0.2,
  );
}
