import { existsSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { CACHE, cpuSeconds, jagsBaseline, type Line, latentmix, library, median } from "../harness.ts";

const LAYOUT = { unit: "unit", row: "row", column: "column", value: "value" } as const;
const MODELS = [
  ["matrix-pca, t", { type: "matrix-pca", ranks: [2, 3] }],
  ["matrix-pca, normal", { type: "matrix-pca", ranks: [2, 3], tails: "normal" }],
  ["matrix-pca, wishart-t", { type: "matrix-pca", ranks: [2, 3], tails: "wishart-t" }],
  ["matrix-ppca", { type: "matrix-ppca", ranks: [1, 1] }],
  ["matrix-factor", { type: "matrix-factor", ranks: [1, 1] }],
  ["mmcd", { type: "mmcd" }],
] as const;

/** The file that the target for `mmcd` was set on. Without it, data of the same design are simulated. */
const TIMING_FILE = resolve(process.env.LATENTMIX_SHARED ?? "../shared", "data/simulated/mmcd-timing.csv");

/** 5 × 20 matrices with one factor on each side. The last tenth are shifted by 3. */
async function contaminated(units: number): Promise<Record<string, number>[]> {
  const { simulate } = await library();
  const filled = <Value>(length: number, value: Value): Value[] => Array.from({ length }, () => value);
  const parameters = {
    mean: filled(5, filled(20, 0)),
    rowLoadings: filled(5, [0.7]),
    rowNoise: filled(5, 0.5),
    columnLoadings: filled(20, 0).map((_, j) => [0.7 * (-1) ** j]),
    columnNoise: filled(20, 0.5),
  };
  const model = {
    ...LAYOUT,
    type: "matrix-factor",
    ranks: [1, 1] as [number, number],
    tails: "normal",
  } as const;
  const rows = (await simulate({ model, parameters, units, seed: 1 })) as Record<string, number>[];
  for (const row of rows) if (row.unit > 0.9 * units) row.value += 3;
  return rows;
}

export default async function* robustMatrix(): AsyncGenerator<Line> {
  const { fit } = await library();
  const [few, many] = [await contaminated(400), await contaminated(4000)];
  const seconds: [string, number][] = [];
  for (const [name, options] of MODELS) {
    const spec = { model: { ...LAYOUT, ...options }, seed: 1 } as Parameters<typeof fit>[0];
    const timed = async (rows: typeof few, runs: number): Promise<number> => {
      const times: number[] = [];
      while (times.length < runs) times.push(await cpuSeconds(() => fit(spec, rows, { threads: 1 })));
      return median(times);
    };
    const small = await timed(few, 5);
    seconds.push([name, small]);
    yield {
      what: `CPU seconds, ${name}, 4,000 matrices of 5 × 20`,
      ours: await timed(many, 3),
      other: ["400 matrices", small],
      atMost: 12,
    };
  }

  const data = existsSync(TIMING_FILE) ? TIMING_FILE : join(CACHE, "mmcd-timing.csv");
  if (data !== TIMING_FILE) {
    const lines = (await contaminated(1000)).map(({ unit, row, column, value }) =>
      [unit, row, column, value.toFixed(5)].join(),
    );
    writeFileSync(data, ["unit,row,column,value", ...lines].join("\n"));
  }
  const spec = join(CACHE, "mmcd.json");
  writeFileSync(spec, JSON.stringify({ model: { ...LAYOUT, type: "mmcd" }, seed: 1 }));
  const command = (): number =>
    latentmix("fit", spec, "--data", data, "--out", join(CACHE, "mmcd"), "--force", "--threads", "1").cpu;
  const whole = median([command(), command(), command()]);
  const other = ["JAGS on PBC", jagsBaseline().cpu_seconds] as const;
  yield {
    what: "CPU seconds, mmcd, 1,000 matrices of 5 × 20, the whole command",
    ours: whole,
    other,
    atMost: 1 / 40,
  };
  for (const [name, ours] of seconds)
    yield { what: `CPU seconds, ${name}, 400 matrices of 5 × 20`, ours, other };
}
