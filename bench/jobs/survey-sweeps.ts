import { cpuSeconds, type Line, library } from "../harness.ts";
import { HOUSEHOLDS, surveyModel, surveySimulation } from "../survey.ts";

const model = surveyModel({ max: 20 });

/** Seconds per sweep of one chain from the true clusters, as the difference between a long and a short run. */
async function sweepSeconds(
  units: number,
  sweeps: number,
  threads: number,
): Promise<{ cpu: number; wall: number; bytes: string }> {
  const { fit, simulate } = await library();
  const rows = await simulate(surveySimulation(units));
  let bytes = "";
  const run = async (thin: number): Promise<number[]> => {
    const method = { chains: 1, warmup: 0, draws: 1, thin, start: { labels: "true_cluster" } };
    const begun = performance.now();
    const cpu = await cpuSeconds(async () => {
      bytes = JSON.stringify(await fit({ model, method, seed: 1 }, rows, { threads }));
    });
    return [cpu, (performance.now() - begun) / 1000];
  };
  await run(5);
  const [short, long] = [await run(5), await run(5 + sweeps)];
  return { cpu: (long[0] - short[0]) / sweeps, wall: (long[1] - short[1]) / sweeps, bytes };
}

export default async function* surveySweeps(): AsyncGenerator<Line> {
  const small = await sweepSeconds(Math.round(HOUSEHOLDS / 10), 200, 1);
  const [large, shared] = [await sweepSeconds(HOUSEHOLDS, 200, 1), await sweepSeconds(HOUSEHOLDS, 200, 2)];
  if (large.bytes !== shared.bytes) throw new Error("One chain gave other bytes on two threads.");
  yield {
    what: "CPU seconds per sweep, 27,386 households",
    ours: large.cpu,
    other: ["a tenth of them", small.cpu],
    atMost: 12,
  };
  yield {
    what: "Seconds per sweep of one chain on 2 threads (equal bytes)",
    ours: shared.wall,
    other: ["1 thread", large.wall],
  };
}
