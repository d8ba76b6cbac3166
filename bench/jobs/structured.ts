import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { Ascent, UNSTARTED } from "../../samplers/ascent.ts";
import type { Spec } from "../../src/index.ts";
import { factorDesign, mixtureDesign, VarianceComponents } from "../extrapolation-cases.ts";
import { cpuSeconds, type Line, library, median } from "../harness.ts";

const DATA_SETS = 9;
const MOST_STEPS = 10_000;

interface Run {
  readonly steps: number;
  readonly logLik: number;
  readonly cpu: number;
}

async function* compare(
  name: string,
  run: (seed: number, accelerate: boolean) => Promise<Omit<Run, "cpu">>,
  fewestSteps = 0,
): AsyncGenerator<Line> {
  const pairs: Run[][] = [];
  for (const seed of range(DATA_SETS)) {
    const pair: Run[] = [];
    for (const accelerate of [false, true]) {
      let found = { steps: 0, logLik: 0 };
      const cpu = await cpuSeconds(async () => {
        found = await run(seed, accelerate);
      });
      pair.push({ ...found, cpu });
    }
    pairs.push(pair);
  }
  const counted = pairs.filter(([plain]) => plain.steps > fewestSteps);
  const saving = (key: keyof Run): number =>
    median(counted.map(([plain, leaping]) => plain[key] / leaping[key]));
  yield {
    what: `Leapfrog, ${name}: times fewer M-steps than EM (median)`,
    ours: saving("steps"),
    atLeast: 3,
  };
  yield { what: `Leapfrog, ${name}: times less CPU (median)`, ours: saving("cpu"), atLeast: 1 };
  const shortfall = Math.max(0, ...pairs.map(([plain, leaping]) => plain.logLik - leaping.logLik));
  yield { what: `Leapfrog, ${name}: largest shortfall in log-likelihood`, ours: shortfall, atMost: 1e-3 };
}

async function* leapfrog(): AsyncGenerator<Line> {
  const { fit } = await library();
  for (const [name, design] of [
    ["four clusters", mixtureDesign],
    ["factor analysis", factorDesign],
  ] as const) {
    yield* compare(name, async (seed, accelerate) => {
      const { model, start, data } = design(seed);
      const { iterations, criteria } = await fit(
        { model, method: { ...start, accelerate, maxIterations: MOST_STEPS }, seed },
        data,
        { threads: 1 },
      );
      return { steps: iterations, logLik: criteria.logLik as number };
    });
  }
  yield* compare(
    "mixed models that take EM over 100 steps",
    async (seed, accelerate) => {
      const trace = new Ascent(new VarianceComponents(seed), "em", accelerate).run(UNSTARTED, {
        tolerance: 1e-6,
        maxIterations: MOST_STEPS,
      });
      return { steps: trace.iterations, logLik: trace.objective };
    },
    100,
  );
}

const columns = range(6).map((j) => `x${j}`);
const MODELS: Spec["model"][] = [
  { type: "chimeral", columns, prototypes: 2, blends: 1 },
  { type: "factor-hybrid", columns, prototypes: 2, blends: 1, structure: "VVV", noise: "EE" },
  { type: "nested", columns, primary: 3, secondary: 1, dimensions: [1, 1] },
  { type: "sparse-factor", columns, clusters: 3, factors: 2, sparsity: "elastic-net", penalty: 0.1 },
  { type: "subspace", columns, clusters: 3 },
  { type: "hyperbolic-regression", response: "x0", predictors: "x1 + x2", clusters: 2 },
];

/** Three clusters along a line, with a common factor. */
function table(rows: number): Record<string, Float64Array> {
  const random = new Random("structured benchmark");
  const common = new Float64Array(rows).map(() => random.normal());
  return Object.fromEntries(
    columns.map((name, j) => [
      name,
      common.map((value, i) => (i % 3) * (j % 3) * 2 + value + random.normal()),
    ]),
  );
}

async function* growth(): AsyncGenerator<Line> {
  const { fit } = await library();
  const tables = [table(3000), table(30_000)];
  for (const model of MODELS) {
    const spec = { model, method: { starts: 1, tolerance: 0, maxIterations: 30 }, seed: 1 };
    const seconds = tables.map((): number[] => []);
    for (const _ of range(3))
      for (const [size, data] of tables.entries())
        seconds[size].push(await cpuSeconds(() => fit(spec, data, { threads: 1 })));
    yield {
      what: `CPU seconds, ${model.type}, 30 iterations on 30,000 rows`,
      ours: median(seconds[1]),
      other: ["3,000 rows", median(seconds[0])],
      atMost: 12,
    };
  }
}

export default async function* structured(): AsyncGenerator<Line> {
  yield* leapfrog();
  yield* growth();
}
