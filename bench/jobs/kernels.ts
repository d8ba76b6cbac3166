import { join } from "node:path";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { at, Heap, strideFor } from "../../core/simd/heap.ts";
import { CACHE, cpuSeconds, type Line, measure } from "../harness.ts";

/** A chunk of a table, as the mixtures hand it to the kernels. */
const ROWS = 256;
const COLUMNS = 10;
const EFFECTS = 8;
const FLOPS_PER_TRIAL = 1e9;

function peakFlops(): number {
  const program = join(CACHE, "simd-peak");
  measure("gcc", "-O2", "-ffp-contract=off", "-o", program, "bench/peers/simd-peak.c");
  return JSON.parse(measure(program).stdout).flops;
}

export default async function* kernels(): AsyncGenerator<Line> {
  const heap = new Heap();
  const { kernels } = heap;
  const random = new Random("kernels");
  const stride = strideFor(ROWS);
  const filled = (length: number): number => at(heap.copyOf(range(length).map(() => 0.5 + random.uniform())));
  const [x, weights, out, small] = [COLUMNS * stride, stride, 3 * stride, COLUMNS ** 2].map(filled);
  const answers = at(heap.copyOf(range(ROWS).map((i) => i % 2)));
  const triangle = range(EFFECTS + 1).flatMap((i) => range(i + 1).map((j) => (i === j ? 2 : 0.1)));
  const matrices = Float64Array.from(triangle.flatMap((value) => Array<number>(stride).fill(value)));
  const swept = heap.copyOf(matrices);

  // Additions, multiplications and divisions in a row. Comparisons, shifts and loads count for nothing.
  const [EXP, LOG] = [35, 29];
  const cases: [name: string, flops: number, run: () => void][] = [
    ["Xβ", 2 * COLUMNS, () => kernels.combine(x, stride, COLUMNS, ROWS, small, weights, out)],
    ["Xᵀv", 2 * COLUMNS, () => kernels.addDots(x, stride, COLUMNS, ROWS, weights, out)],
    [
      "XᵀW X",
      COLUMNS * (COLUMNS + 2),
      () => kernels.addGram(x, stride, COLUMNS, ROWS, weights, out, COLUMNS),
    ],
    [
      "Mahalanobis distances",
      COLUMNS * (COLUMNS + 2) + 2,
      () => kernels.quadraticForms(x, stride, COLUMNS, ROWS, small, COLUMNS, 0, 1, out),
    ],
    ["exp", EXP, () => kernels.expEach(x, out, ROWS)],
    ["log", LOG, () => kernels.logEach(x, out, ROWS)],
    [
      "A logit's likelihood and derivatives",
      EXP + LOG + 5,
      () => kernels.logitRows(answers, x, ROWS, out, stride),
    ],
    [
      "An 8 × 8 inverse and solve for each row",
      EFFECTS * (EFFECTS * (EFFECTS + 2) + LOG + 2),
      () => {
        swept.set(matrices);
        kernels.sweepEach(at(swept), stride, EFFECTS + 1, ROWS, out);
      },
    ],
  ];
  const peak = peakFlops();
  for (const [name, flops, run] of cases) {
    const calls = Math.ceil(FLOPS_PER_TRIAL / (flops * ROWS));
    let best = Infinity;
    for (let trial = 0; trial < 5; trial++) {
      const seconds = await cpuSeconds(() => {
        for (let call = 0; call < calls; call++) run();
      });
      best = Math.min(best, seconds);
    }
    yield {
      what: `${name}: GFLOP/s`,
      ours: (calls * flops * ROWS) / best / 1e9,
      other: ["128-bit peak, in C", peak / 1e9],
    };
  }
}
