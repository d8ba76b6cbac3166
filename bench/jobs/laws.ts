import { cpuSeconds, type Line, library, median } from "../harness.ts";

/** Each law's options, intercepts and further parameters. About a quarter of the censored values are so. */
const LAWS = {
  poisson: [{ family: "poisson" }, [1, 2.5], {}],
  "negative-binomial": [{ family: "negative-binomial" }, [1, 2.5], { shape: 4 }],
  "zero-inflated poisson": [{ family: "poisson", zeroInflated: true }, [1, 2.5], { zero: 0.2 }],
  "zero-inflated negative-binomial": [
    { family: "negative-binomial", zeroInflated: true },
    [1, 2.5],
    { shape: 4, zero: 0.2 },
  ],
  binomial: [{ family: "binomial", trials: 15 }, [-1, 0.5], {}],
  "student-t": [{ family: "student-t" }, [0, 2], { sigma: 0.6, df: 4 }],
  "skew-t": [{ family: "skew-t" }, [0, 2], { sigma: 0.6, df: 6, skew: 0.75 }],
  gamma: [{ family: "gamma" }, [1, 2.5], { shape: 4 }],
  beta: [{ family: "beta" }, [-1, 0.5], { precision: 12 }],
  "censored normal": [{ family: "normal", censored: { lower: -0.4, upper: 2.8 } }, [0, 2], { sigma: 0.6 }],
} as const;
/** Where a unit says less about its effect, as a share does, the sampler adds two moves. These counts get them too. */
const SMALL_COUNTS = [{ family: "poisson" }, [0, 1.2], {}] as const;
const SWEEPS = 1500;
const ROUNDS = 3;

/** Gives the CPU seconds per sweep of two clusters of 500 units with 6 visits: a long run less a short one. */
async function sweepTimer([law, intercept, further]:
  | (typeof LAWS)[keyof typeof LAWS]
  | typeof SMALL_COUNTS): Promise<() => Promise<number>> {
  const { fit, simulate } = await library();
  const outcomes = { y: { ...law, perCluster: "time", common: "x" } };
  const model = { type: "longitudinal", unit: "id", clusters: 2, outcomes } as const;
  const parameters = {
    weights: [0.6, 0.4],
    outcomes: { y: { beta: { intercept, time: [0.3, -0.3], x: 0.2 }, ...further } },
    randomCovariance: [[0.16]],
  };
  const design = { visits: 6, covariates: { x: "normal" } };
  const rows = await simulate({ model, parameters, design, units: 500, seed: 1 });
  const run = (thin: number): Promise<number> => {
    const method = { chains: 1, warmup: 100, draws: 1, thin, start: { labels: "true_cluster" } };
    return cpuSeconds(() => fit({ model, method, seed: 1 }, rows, { threads: 1 }));
  };
  await run(200);
  return async () => ((await run(1 + SWEEPS)) - (await run(1))) / SWEEPS;
}

export default async function* laws(): AsyncGenerator<Line> {
  const { poisson, ...others } = LAWS;
  const [baseline, small] = [await sweepTimer(poisson), await sweepTimer(SMALL_COUNTS)];
  for (const [name, law] of Object.entries(others)) {
    const timers = [await sweepTimer(law), baseline, ...(name === "beta" ? [small] : [])];
    const times = timers.map((): number[] => []);
    for (let round = 0; round < ROUNDS; round++)
      for (const [side, timer] of timers.entries()) times[side].push(1000 * (await timer()));
    const [ours, other, alike] = times.map(median);
    const what = `CPU milliseconds per sweep, ${name}`;
    yield { what, ours, other: ["poisson", other], atMost: 3 };
    if (alike) yield { what, ours, other: ["poisson with the same moves", alike] };
  }
}
