import { readFileSync } from "node:fs";
import Papa from "papaparse";
import { cpuSeconds, type Line, library, median, PBC } from "../harness.ts";

const SWEEPS = 1500;
const ROUNDS = 3;
const death = { family: "event", time: "exit", status: "dead", common: "sex" };
const EVENTS = {
  "a Weibull event": death,
  "a piecewise event": { ...death, baseline: "piecewise" },
  "a Weibull event with late entry": { ...death, entry: "entry" },
};

/** The sweeps of the front page's model, with made-up times to an event. Their values do not change the cost. */
export default async function* events(): AsyncGenerator<Line> {
  const { fit } = await library();
  const { model } = JSON.parse(readFileSync("examples/pbc/spec.json", "utf8"));
  const visits = Papa.parse<{ id: number }>(readFileSync(PBC, "utf8"), {
    header: true,
    dynamicTyping: true,
    skipEmptyLines: true,
  }).data;
  const rows = visits.map((row) => ({
    ...row,
    entry: (row.id % 7) / 7,
    exit: 3 + ((row.id * 37) % 100) / 10,
    dead: row.id % 3 === 0,
  }));
  const perSweep = async (more: object): Promise<number> => {
    const run = (thin: number): Promise<number> => {
      const method = { chains: 1, warmup: 100, draws: 1, thin, checks: false };
      const spec = { model: { ...model, outcomes: { ...model.outcomes, ...more } }, method, seed: 1 };
      return cpuSeconds(() => fit(spec, rows, { threads: 1 }));
    };
    return (1000 * ((await run(1 + SWEEPS)) - (await run(1)))) / SWEEPS;
  };
  await perSweep({ death });
  for (const [name, event] of Object.entries(EVENTS)) {
    const rounds: number[][] = [];
    for (let round = 0; round < ROUNDS; round++)
      rounds.push([await perSweep({ death: event }), await perSweep({})]);
    const [ours, other] = [0, 1].map((side) => median(rounds.map((pair) => pair[side])));
    yield {
      what: `CPU milliseconds per sweep, PBC with ${name}`,
      ours,
      other: ["without", other],
      atMost: 1.3,
    };
  }
}
