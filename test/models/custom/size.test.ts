import { expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { buildGraph } from "../../../models/custom/graph/build.ts";
import { LONG_LIST } from "../../../models/custom/graph/elements.ts";
import { nodeLogDensity } from "../../../models/custom/graph/graph.ts";
import { Network } from "../../../models/custom/graph/network.ts";
import { pointwiseOf } from "../../../models/custom/program/pointwise.ts";
import * as d from "../../../src/verbs/custom.ts";
import { valuesTable } from "../../../tables/values.ts";
import { assertClose } from "../../support/statistics.ts";
import { garch, growth } from "./recursions.ts";

const random = new Random("long");
const rows = range(LONG_LIST);
const [u, v, y] = range(3).map(() => rows.map(() => random.normal()));
const dummy = rows.map((i) => i % 2);
const effects = (m, size?, name = "b") => m.latent(name, d.normal({ mean: 0, sd: 1 }), { size });
const networkOf = (define) => new Network(buildGraph(define, valuesTable({})), false);
const B = [0.3, -1.2, 0.7];

test.each([
  [
    "a matrix",
    (m, b) => m.array(rows.map((i) => [1, u[i], dummy[i]])).dot(b),
    (i) => B[0] + B[1] * u[i] + B[2] * dummy[i],
  ],
  [
    "columns",
    (m, b) => m.columns(1, u, m.array(v).exp()).dot(b),
    (i) => B[0] + B[1] * u[i] + B[2] * Math.exp(v[i]),
  ],
  [
    "a chain of operations",
    (m, b) => m.array(u).minus(b.at(1).exp().times(v)).plus(b.at(2)).dividedBy(4).negated().times(u),
    (i) => (-(u[i] - Math.exp(B[0]) * v[i] + B[1]) / 4) * u[i],
  ],
  [
    "effects by group, and a product of unknowns",
    (m, b) => b.at(m.array(dummy).plus(1)).plus(b.at(3).times(b.at(1)).times(u)),
    (i) => B[dummy[i]] + B[2] * u[i] * B[0],
  ],
  [
    "a sum that doubles",
    (_, b) =>
      range(10)
        .reduce((total) => total.plus(total), b.at(1).times(u))
        .dividedBy(2 ** 10),
    (i) => B[0] * u[i],
  ],
])("a long regression written as %s has the density of a plain loop", (_, written, mean) => {
  const gaps = y.map((value, i) => (i === 7 ? null : value));
  const network = networkOf((m) => {
    const observed = m.observe("y", d.normal({ mean: written(m, effects(m, 3)), sd: 2 }), gaps);
    m.derived("pair", observed.slice(7, 8));
  });
  const { graph, x } = network;
  x.set(B);
  x[3 + 7] = y[7];
  const expected = rows.map((i) => -0.5 * Math.log(8 * Math.PI) - (y[i] - mean(i)) ** 2 / 8);
  const found = new Float64Array(rows.length);
  pointwiseOf(graph.variables[1])(x, found);
  assertClose(found, expected, { relative: 1e-12 });
  const prior = d.normal({ mean: 0, sd: 1 }).logDensity(B);
  assertClose(network.logJoint(), prior + sum(expected) - expected[7], { relative: 1e-12 });
  expect(network.groups.length).toBeLessThan(7);
  expect(graph.derived[0].terms.map((term) => term.value(x))).toEqual([y[6], y[7]]);
});

test.each([
  [(m) => effects(m).times(u.with(5000, Number.NaN)), "the value[5001] is missing"],
  [(m) => effects(m).times(u.with(5000, "a")), 'the text "a"'],
  [(m) => effects(m).dividedBy(dummy), "a divisor is 0"],
  [(m) => m.array(dummy).log(), "[1] is infinite"],
  [(m) => effects(m, 2).at(dummy), "the index[1] is 0"],
  [(m) => m.array(rows.map((i) => (i === 9 ? [1] : [1, 2]))), "entry 10 is a list of 1"],
])("a fault in a long list is found, even in a formula that nothing uses (%#)", (define, message) => {
  expect(() => networkOf(define)).toThrow(message);
});

test.each([garch, growth])("a compiled recursion is scored as its terms are (%#)", (define) => {
  const graph = buildGraph(define, valuesTable({ y: y.slice(0, 80), sigma1: 0.5 }));
  const observed = graph.variables.at(-1);
  const score = pointwiseOf(observed);
  const found = new Float64Array(80);
  for (const unknown of [0.3, 0.45]) {
    const x = Float64Array.from(graph.given, (value) => (Number.isNaN(value) ? unknown : value));
    score(x, found);
    assertClose(
      found,
      observed.nodes.map((node) => nodeLogDensity(node, x)),
      { relative: 1e-12 },
    );
  }
});

const many = (length) => new Float64Array(length);
const column = (m, length) => m.array([many(length)]).transposed();
const labels = (m, name, size) =>
  m.latent(name, d.categorical({ probabilities: range(40).map(() => 1 / 40) }), { size });

test.each([
  [
    "a column times a row",
    (m) => effects(m).times(column(m, 1e5)).times(many(1e5)),
    /In .*times.*100000 × 100000 array/,
  ],
  ["a size", (m) => effects(m, [1e4, 1e4]), /In "b".*10000 × 10000 array/],
  [
    "a list that repeats a long one",
    (m) => m.array(new Array(1e5).fill(many(1e5))),
    /In m.array.*100000 × 100000/,
  ],
  [
    "dot",
    (m) =>
      m
        .array([u])
        .transposed()
        .dot([effects(m, 2000)]),
    /In .*dot.*10000 × 2000 array/,
  ],
  ["a long sum in every row", (m) => effects(m, 5000).sum().plus(many(1e5)).exp(), /In .*exp.*operands/],
  ["cumulativeSum", (m) => effects(m, 2e4).cumulativeSum(), /In b.cumulativeSum.*operands/],
  [
    "many formulas",
    (m) => range(1e4).reduce((last) => last.exp(), effects(m, 5000)),
    /In .*exp.*a list of 5000/,
  ],
  [
    "observed rows",
    (m) => m.observe("y", d.normal({ mean: effects(m), sd: 1 }), new Uint8Array(1.1e7)),
    /In .*"y".*a list of 11000000/,
  ],
  [
    "labels",
    (m) => {
      const b = effects(m, 40);
      m.observe("y", d.normal({ mean: b.at(labels(m, "z")).plus(b.at(labels(m, "w"))), sd: 1 }), y);
    },
    /In "y".*labels can choose/,
  ],
])("a model that is too large is refused: %s", (_, define, message) => {
  expect(() => networkOf(define)).toThrow(message);
  expect(() => networkOf(define)).toThrow("the limit is 10,000,000");
});
