import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { SCALAR_LAWS } from "../../../distributions/number/registry.ts";
import { buildGraph } from "../../../models/custom/graph/build.ts";
import { Network } from "../../../models/custom/graph/network.ts";
import { Terms } from "../../../models/custom/graph/terms.ts";
import { Chart } from "../../../models/custom/program/chart.ts";
import { FreeDensity } from "../../../models/custom/program/free-density.ts";
import { Program } from "../../../models/custom/program/program.ts";
import { drawForward } from "../../../models/custom/simulation.ts";
import * as d from "../../../src/verbs/custom.ts";
import { valuesTable } from "../../../tables/values.ts";
import { assertClose } from "../../support/statistics.ts";

const STEP = 1e-6;
const TOLERANCE = { absolute: 1e-6, relative: 1e-5 };

function slopeOf(f, point, i) {
  const at = (shift) => f(point.map((value, j) => (i === j ? value + shift : value)));
  const step = STEP * Math.abs(point[i]);
  return (at(step) - at(-step)) / (2 * step);
}

test.each(Object.entries(SCALAR_LAWS))("the gradient of %s is the slope of its log density", (name, law) => {
  const random = new Random(name);
  const listed = name === "categorical" || name === "orderedLogistic";
  const domains = range(listed ? 3 : 1).flatMap(() => Object.values(law.domains));
  const logDensity = ([x, ...p]) => law.constant(p) + law.kernel(x, p);
  for (const _ of range(50)) {
    const p = domains.map((domain) =>
      domain === "count" ? 7 : domain === "probability" ? random.beta(3, 3) : 1 + 3 * random.uniform(),
    );
    if (law.bounds) p.sort((a, b) => a - b);
    if (name === "orderedLogistic") p.push(...p.splice(1).sort((a, b) => a - b));
    const point = [name === "flat" || name === "factor" ? random.normal() : law.draw(random, p), ...p];
    const out = new Float64Array(point.length).fill(Number.NaN);
    law.gradient(point[0], p, out);
    for (const i of range(point.length))
      if (i === 0 ? !law.discrete : domains[i - 1] !== "count")
        assertClose(out[i], slopeOf(logDensity, point, i), TOLERANCE, `slope ${i} at ${point}`);
  }
});

const terms = new Terms();
const [a, b, c] = range(3).map((slot) => terms.slot(slot));
const gap = terms.sum([a, b], [1, -1]);
const OPERATIONS = {
  sum: terms.sum([a, b, c], [2, -3, 0.5], 1),
  product: terms.product(gap, terms.product(a, c)),
  "a product with itself": terms.product(gap, gap),
  "a sum of products": terms.sum([terms.product(a, gap), terms.product(b, b), c], [2, -1, 3], 1),
  raise: terms.raise(a, gap),
  ...Object.fromEntries(
    [2, -1, 3].map((power) => [`power ${power}`, terms.power(terms.sum([a], [-1]), power)]),
  ),
  ...Object.fromEntries([0.5, -0.5, 1.7].map((power) => [`power ${power}`, terms.power(a, power)])),
  ...Object.fromEntries(["log", "probit"].map((name) => [name, terms.apply(name, a)])),
  ...Object.fromEntries(
    ["exp", "logistic", "abs", "normalCdf"].map((name) => [name, terms.apply(name, gap)]),
  ),
  ...Object.fromEntries(["max", "logSumExp"].map((name) => [name, terms.reduce(name, [a, b, c])])),
};

test.each(Object.entries(OPERATIONS))("a program has the value and the slopes of %s", (name, inner) => {
  const random = new Random(name);
  const term = terms.product(inner, terms.sum([inner, b]));
  const program = new Program([term], [a, b]);
  for (const _ of range(50)) {
    const x = Float64Array.from(range(3), () => random.beta(3, 3));
    program.load(x);
    program.forward(x.subarray(0, 2));
    program.adjoints.fill(0)[program.outputs[0]] = 1;
    program.backward();
    assertClose(program.values[program.outputs[0]], term.value(x), { absolute: 1e-12, relative: 1e-12 });
    for (const i of range(2))
      assertClose(
        program.adjoints[i],
        slopeOf((point) => term.value(point), x, i),
        TOLERANCE,
      );
  }
});

test("a recursion, and all that is done to its steps, takes a few instructions", () => {
  const steps = [a];
  for (const t of range(500))
    steps.push(
      terms.sum([terms.product(b, steps[t]), terms.product(c, terms.power(terms.sum([a], [1], t + 1), 2))]),
    );
  const { moving } = new Program(
    steps.map((step) => terms.apply("exp", step)),
    [a, b, c],
  );
  expect(moving.codes.length).toBeLessThan(6);
});

const [I, A, B] = [
  [
    [1, 0],
    [0, 1],
  ],
  [
    [2, 0.5],
    [0.5, 1],
  ],
  [
    [4, 1, 0],
    [1, 4, 1],
    [0, 1, 3],
  ],
];
const positive = d.gamma({ shape: 6, rate: 3 });
const free = (m, name, size?) => m.latent(name, d.normal({ mean: 0.3, sd: 1 }), { size });
const definite = (m, name, scale) => m.latent(name, d.wishart({ df: 7, scale }));
const LAWS = {
  dirichlet: (m) => m.latent("w", d.dirichlet({ concentration: m.latent("a", positive, { size: 3 }) })),
  multinomial: (m) =>
    m.observe("n", d.multinomial({ trials: 6, probabilities: free(m, "eta", 3).exp() }), [1, 0, 5]),
  lkj: (m) => m.latent("R", d.lkj({ dimension: 4, shape: m.latent("shape", positive) })),
  ...Object.fromEntries(
    ["rate", "scale"].map((key) => [
      `wishart by its ${key}`,
      (m) => m.latent("W", d.wishart({ df: m.latent("df", positive).plus(4), [key]: definite(m, "S", B) })),
    ]),
  ),
  ...Object.fromEntries(
    ["Precision", "Covariance"].flatMap((key) => [
      [
        `multivariateNormal by its ${key}`,
        (m) =>
          m.latent(
            "v",
            d.multivariateNormal({ mean: free(m, "mean", 3), [key.toLowerCase()]: definite(m, "S", B) }),
            { size: 2 },
          ),
      ],
      [
        `matrixNormal by its ${key}s`,
        (m) =>
          m.latent(
            "M",
            d.matrixNormal({
              mean: free(m, "mean", [2, 3]),
              [`row${key}`]: definite(m, "U", A),
              [`column${key}`]: definite(m, "V", B),
            }),
          ),
      ],
    ]),
  ),
  "truncated laws"(m) {
    const [mean, sd] = [free(m, "mean"), m.latent("sd", positive)];
    m.latent("cut", d.normal({ mean, sd }).truncated({ lower: -1, upper: 2 }), { size: 2 });
    m.observe("n", d.poisson({ rate: sd }).truncated({ lower: 1 }), [1, 3]);
  },
  "censored laws"(m) {
    const [shape, scale] = ["shape", "scale"].map((name) => m.latent(name, positive));
    m.observe("t", d.weibull({ shape, scale }).censored({ lower: 1, upper: 2 }), [1, 1.5, 2]);
  },
  "counts under their links"(m) {
    const eta = m.array(I).dot(free(m, "eta", 2));
    m.observe("n", d.poisson({ rate: eta.exp().times([1, 2]) }), [
      [0, 3],
      [1, 2],
    ]);
    m.observe("hits", d.binomial({ trials: 4, probability: eta.logistic() }), [1, 4]);
    m.observe("yes", d.bernoulli({ probability: eta.negated().logistic() }), [1, 0]);
  },
};

test.each(Object.entries(LAWS))("the free density has the value and the slopes of %s", (name, define) => {
  const network = new Network(buildGraph(define, valuesTable({})), false);
  const prior = buildGraph(define, valuesTable({}), { generative: true });
  const nodes = network.graph.variables.flatMap((variable) => network.unknownNodes(variable));
  const chart = new Chart(network, nodes);
  const density = new FreeDensity(network, chart);
  const jacobian = new Program(
    [network.graph.terms.sum(chart.logJacobians)],
    chart.inputs,
    chart.definitions,
  );
  const random = new Random(name);
  const [position, gradient] = range(2).map(() => new Float64Array(density.size));
  const constants = range(10).map(() => {
    const truth = drawForward(prior, random);
    for (const [slot, value] of truth.entries()) network.set(slot, value);
    density.begin(position);
    density.place(position);
    assertClose(network.x, truth, { absolute: 1e-9, relative: 1e-9 });
    for (const [slot, value] of network.graph.given.entries())
      if (!Number.isNaN(value)) network.set(slot, value);
    density.begin(position);
    const value = density.evaluate(position, gradient);
    for (const i of range(density.size))
      assertClose(
        gradient[i],
        (density.evaluate(position.with(i, position[i] + 1e-5)) -
          density.evaluate(position.with(i, position[i] - 1e-5))) /
          2e-5,
        { absolute: 1e-5, relative: 1e-5 },
      );
    jacobian.forward(position);
    return value - jacobian.values[jacobian.outputs[0]] - network.logJoint();
  });
  for (const constant of constants) assertClose(constant, constants[0], { absolute: 1e-8 });
});
