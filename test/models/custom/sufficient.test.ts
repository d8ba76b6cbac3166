import { expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { buildGraph } from "../../../models/custom/graph/build.ts";
import { findStart } from "../../../models/custom/graph/forward.ts";
import { nodeLogDensity } from "../../../models/custom/graph/graph.ts";
import { Network } from "../../../models/custom/graph/network.ts";
import { Chart } from "../../../models/custom/program/chart.ts";
import { FreeDensity } from "../../../models/custom/program/free-density.ts";
import * as d from "../../../src/verbs/custom.ts";
import { valuesTable } from "../../../tables/values.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const random = new Random("rows");
const rows = range(120);
const [u, v, noise] = range(3).map(() => rows.map(() => random.normal()));
const y = rows.map((i) => 1 + 2 * u[i] + noise[i]);
const subject = rows.map((i) => Math.floor(i / 5) + 1);
const effects = (m, name, size?) => m.latent(name, d.normal({ mean: 0, sd: 2 }), { size });
const fitBy = (type, define) => fit({ model: d.defineModel(define), method: { type } }, {});

/** Each mean, with the groups that are left of its 120 rows. */
const MEANS = {
  "one mean": [(m) => effects(m, "a"), 2],
  "known means": [(m) => m.array(u), 1],
  columns: [(m) => m.columns(1, u, v).dot(effects(m, "b", 3)), 4],
  "collinear columns": [(m) => m.columns(1, u, u).dot(effects(m, "b", 3)), 4],
  dummies: [
    (m) => m.array(rows.map((i) => [1, Number(i % 3 === 1), Number(i % 3 === 2)])).dot(effects(m, "b", 3)),
    4,
  ],
  "lines by subject": [
    (m) =>
      effects(m, "a", 24)
        .at(subject)
        .plus(
          effects(m, "b", 24)
            .at(subject)
            .times(rows.map((i) => (i % 5) - 2)),
        ),
    49,
  ],
  "subjects with a common slope": [(m) => effects(m, "a", 24).at(subject).plus(effects(m, "b").times(u)), 26],
  "parts that are not slots": [(m) => effects(m, "a").exp().times(u).plus(effects(m, "b").pow(2)).plus(v), 3],
  "a part for each row": [(m) => effects(m, "a").times(u).exp(), 120],
};

const networkOf = (mean, offset = 0, values = y, scales: unknown = 1) =>
  new Network(
    buildGraph((m) => {
      const sd = m.latent("sd", d.logNormal({ meanLog: 0, sdLog: 0.3 })).times(scales);
      m.observe(
        "y",
        d.normal({ mean: mean(m).plus(offset), sd }),
        values.map((value) => value + offset),
      );
    }, valuesTable({})),
    false,
  );

function expectSameDensity(network, relative) {
  const { graph, x, leaves } = network;
  const nodes = graph.variables.flatMap((variable) => variable.nodes).filter((node) => !leaves.has(node));
  for (let point = 0; point < 5; point++) {
    findStart(graph, x, random);
    assertClose(network.logJoint(), sum(nodes.map((node) => nodeLogDensity(node, x))), { relative });
  }
}

test.each(Object.keys(MEANS))("%s: a few rows have the density of them all", (name) => {
  const [mean, most] = MEANS[name];
  const network = networkOf(mean);
  expect(network.groups.filter(({ variable }) => variable.observed).length).toBeLessThanOrEqual(most);
  expectSameDensity(network, 1e-13);
  // Near 1e9, numbers are 1e-7 apart.
  expectSameDensity(networkOf(mean, 1e9), 1e-6);
  const gaps = y.map((value, i) => (i % 7 === 0 ? Number.NaN : value));
  expectSameDensity(
    networkOf(
      mean,
      0,
      gaps,
      rows.map((i) => 1 + (i % 2)),
    ),
    1e-13,
  );
});

test("the gradient counts the residual once for each row that it stands for", () => {
  const network = networkOf(MEANS.columns[0]);
  findStart(network.graph, network.x, random);
  const density = new FreeDensity(network, new Chart(network, network.graph.variables[0].nodes));
  const [position, gradient] = [new Float64Array(1), new Float64Array(1)];
  density.begin(position);
  const at = (free) => density.evaluate(Float64Array.of(free), gradient);
  const slope = (at(1e-5) - at(-1e-5)) / 2e-5;
  // Beside the joint density it has the Jacobian, and lacks the prior of the coefficients.
  const gaps = [0.5, 0].map((free) => {
    density.place(Float64Array.of(free));
    return at(free) - free - network.logJoint();
  });
  assertClose(gaps[0], gaps[1], { absolute: 1e-10 });
  assertClose(gradient[0], slope, { relative: 1e-7 });
});

/** In variables of 20 rows, every row stays as it is. */
const regression = (length, columns) => (m) => {
  const mean = m.columns(...columns).dot(effects(m, "b", columns.length));
  const precision = m.latent("precision", d.gamma({ shape: 2, rate: 1 }));
  for (let from = 0; from < y.length; from += length) {
    const own = d.normal({ mean: mean.slice(from + 1, from + length), precision });
    m.observe(`y${from}`, own, y.slice(from, from + length));
  }
};

test.each([
  ["vb", "elbo"],
  ["em", "logLik"],
])("%s reaches the same %s as row by row", async (type, criterion) => {
  const [whole, apart] = [
    await fitBy(type, regression(120, [1, u, v])),
    await fitBy(type, regression(20, [1, u, v])),
  ];
  assertClose(whole.criteria[criterion], apart.criteria[criterion], { absolute: 1e-6 });
});

test.each([
  ["a repeated column", [1, u, u]],
  ["a multiple", [1, v, v.map((value) => 3 * value)]],
  ["a sum of columns", [u, v, rows.map((i) => u[i] + v[i])]],
  ["a dummy for every level", [1, rows.map((i) => i % 2), rows.map((i) => 1 - (i % 2))]],
])("%s is refused where no prior decides it", async (_, columns) => {
  await expect(fitBy("em", regression(120, columns))).rejects.toThrow("do not determine b");
  const flat = (m) =>
    m.observe(
      "y",
      d.normal({ mean: m.columns(...columns).dot(m.latent("b", d.flat(), { size: 3 })), sd: 1 }),
      y,
    );
  await expect(fitBy("mcmc", flat)).rejects.toThrow("do not determine b[3]");
});
