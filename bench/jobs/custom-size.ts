// How declared models grow: the memory of a long regression, the refusal of a huge model, and long recursions.
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { buildGraph } from "../../models/custom/graph/build.ts";
import { pointwiseOf } from "../../models/custom/program/pointwise.ts";
import { valuesTable } from "../../tables/values.ts";
import { garch, growth } from "../../test/models/custom/recursions.ts";
import { CACHE, cpuSeconds, type Job, latentmix, library, measure, median } from "../harness.ts";

const ROWS = 1_000_000;
const COLUMNS = 10;
const IMPORT = `import * as l from "${pathToFileURL(resolve("dist/index.js"))}";`;
const NAMES = range(COLUMNS).map((j) => `x${j}`);

/** The mean of the regression in each way of writing it. */
const MEANS = {
  "m.array(X).dot(b)": "m.array(data.X).dot(b)",
  "m.columns(…).dot(b)": `m.columns(${NAMES.map((name) => `data.${name}`)}).dot(b)`,
  "a chain of plus and times": NAMES.map((name, j) => `b.at(${j + 1}).times(data.${name})`).reduce(
    (total, term) => `${total}.plus(${term})`,
  ),
};

const regression = (mean: string): string => `l.defineModel((m, data) => {
  const b = m.latent("b", l.normal({ mean: 0, sd: 10 }), { size: ${COLUMNS} });
  m.observe("y", l.normal({ mean: ${mean}, sd: m.latent("sd", l.halfNormal({ sd: 1 })) }), data.y);
})`;

function saved(name: string, text: string): string {
  writeFileSync(join(CACHE, name), text);
  return join(CACHE, name);
}

/** A program that makes its data in memory, and fits them. */
function fitting(mean: string): string {
  const data = mean.includes("data.X")
    ? `{ y: list(${ROWS}), X: Array.from({ length: ${ROWS} }, () => list(${COLUMNS})) }`
    : `{ ${["y", ...NAMES].map((name) => `${name}: list(${ROWS})`)} }`;
  return `${IMPORT}
let state = 1;
const list = (length) => Array.from({ length }, () => (state = (state * 48271) % 2147483647) / 2147483647);
await l.fit({ model: ${regression(mean)}, seed: 1 }, ${data});`;
}

function seriesOf(length: number): { y: number[]; sigma1: number } {
  const random = new Random("series");
  let size = 0.5;
  const y = range(length).map(() => {
    const value = size + 0.3 * random.normal();
    size *= 1 + 0.3 * (1 - size / 7);
    return value;
  });
  return { y, sigma1: 0.5 };
}

/** Builds a recursion, and scores its observations at 200 points, as a fit does. */
function buildAndScore(define: unknown, length: number): void {
  const graph = buildGraph(define, valuesTable(seriesOf(length)));
  const x = Float64Array.from(graph.given, (value) => (Number.isNaN(value) ? 0.4 : value));
  const score = pointwiseOf(graph.variables[graph.variables.length - 1]);
  const out = new Float64Array(length);
  for (let point = 0; point < 200; point++) {
    x[0] += 1e-4;
    score(x, out);
  }
}

const job: Job = async function* () {
  const l = await library();
  for (const define of [garch, growth]) {
    const works = {
      "to build and score": (length: number) => buildAndScore(define, length),
      "for a whole fit of": (length: number, seed: number) =>
        l.fit({ model: l.defineModel(define), method: { warmup: 300, draws: 300 }, seed }, seriesOf(length)),
    };
    for (const [what, work] of Object.entries(works)) {
      const seconds: number[][] = [[], []];
      // The first round only warms the process.
      for (const seed of range(6))
        for (const [i, length] of [200, 2000].entries())
          seconds[i].push(await cpuSeconds(() => work(length, seed)));
      const [short, long] = seconds.map((rounds) => median(rounds.slice(1)));
      yield {
        what: `${define.name}: CPU seconds ${what} 2,000 steps`,
        ours: long,
        other: ["200", short],
        atMost: 12,
      };
    }
  }

  const huge = l.defineModel((m) => {
    const list = new Float64Array(1e5);
    m.latent("a", l.normal({ mean: 0, sd: 1 }))
      .times(m.array([list]).transposed())
      .times(list);
  });
  const refuse = (): Promise<void> =>
    l.fit({ model: huge }, {}).then(
      () => Promise.reject(new Error("The huge model was fitted.")),
      (error: Error) => (error.message.includes("too large") ? undefined : Promise.reject(error)),
    );
  yield {
    what: "CPU seconds to refuse a formula of 100,000 × 100,000",
    ours: await cpuSeconds(refuse),
    atMost: 1,
  };

  const what = `Regression on 1,000,000 rows and ${COLUMNS} columns`;
  for (const [form, mean] of Object.entries(MEANS)) {
    const { megabytes } = measure(process.execPath, saved("long-regression.mjs", fitting(mean)));
    yield { what: `${what}, as ${form}: peak MB`, ours: megabytes, atMost: 1000 };
  }
  const random = new Random("rows");
  const lines = range(ROWS).map(() =>
    range(COLUMNS + 1)
      .map(() => random.uniform().toFixed(5))
      .join(),
  );
  const data = saved("long-regression.csv", `y,${NAMES}\n${lines.join("\n")}\n`);
  const module = saved(
    "long-model.mjs",
    `${IMPORT}\nexport default ${regression(MEANS["m.columns(…).dot(b)"])};`,
  );
  const spec = saved(
    "long-regression.json",
    JSON.stringify({ data, model: { type: "custom", module }, seed: 1 }),
  );
  const { megabytes, cpu } = latentmix("fit", spec, "--out", join(CACHE, "long-regression"), "--force");
  yield { what: `${what}, by the command from a CSV file: peak MB`, ours: megabytes, atMost: 1000 };
  yield { what: `${what}, by the command from a CSV file: CPU seconds`, ours: cpu };
};

export default job;
