import { readFileSync } from "node:fs";
import Papa from "papaparse";
import { cpuSeconds, firstFit, type Job, jagsBaseline, library, median } from "../harness.ts";

function example(name: string) {
  const { data, model } = JSON.parse(readFileSync(`examples/${name}/spec.json`, "utf8"));
  const text = readFileSync(`examples/${name}/${data}`, "utf8");
  return {
    model,
    rows: Papa.parse<Record<string, number>>(text, {
      header: true,
      dynamicTyping: true,
      skipEmptyLines: true,
    }).data,
  };
}

const job: Job = async function* () {
  const { fit, simulate } = await library();
  const seconds = async (
    spec: Parameters<typeof fit>[0],
    rows: Parameters<typeof fit>[1],
  ): Promise<number> => {
    const times: number[] = [];
    for (let run = 0; run < 5; run++) times.push(await cpuSeconds(() => fit(spec, rows, { threads: 1 })));
    return median(times);
  };
  for (const [name, chosen, atMost] of [
    ["matrix-hmm", { clusters: 3, structure: "VVV-VV" }, 1 / 200],
    ["panel-hmm", {}, undefined],
  ] as const) {
    const { model, rows } = example(name);
    const spec = { model: { ...model, ...chosen }, seed: 1 };
    const ours = median([0, 1, 2].map(() => firstFit(spec, rows).cpu));
    yield {
      what: `${name}, default starts, CPU seconds`,
      ours,
      other: ["JAGS baseline", jagsBaseline().cpu_seconds],
      atMost,
    };

    const result = await fit(spec, rows, { threads: 1 });
    const fixed = { ...spec, method: { starts: 1, maxIterations: 30, tolerance: 0 } };
    const few = await seconds(fixed, await simulate(result, { units: 300 }));
    const many = await seconds(fixed, await simulate(result, { units: 3000 }));
    yield {
      what: `${name}, 30 iterations on 3,000 units, CPU seconds`,
      ours: many,
      other: ["300 units", few],
      atMost: 12,
    };
  }
};

export default job;
