// Walks down a graph, from the priors to the data: to draw from it, and to find where a fit can start.

import { InputError, quote } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { logistic } from "../../../core/special.ts";
import { FlatDensity, isImproper } from "../../../distributions/number/flat.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import { isAlikeInRuns } from "./checks.ts";
import {
  type Graph,
  type Node,
  nodeLogDensity,
  nodeName,
  prepareNode,
  runLength,
  type Variable,
} from "./graph.ts";

const MOST_REJECTIONS = 100_000;
const MOST_STARTS = 150;
const NEAR_ZERO = -1;
const WIDEST_FLAT_START = 100;
/** Tries at a start take these in turn; the second is also enlarged, each time by more. */
const REACHES = [1, 1, 0.01, Infinity];

export function drawNode(node: Node, x: Float64Array, random: Random): void {
  if (prepareNode(node, x) === -Infinity) {
    const { layout, density } = node.variable;
    throw new InputError(
      `${nodeName(node)} cannot be drawn: its ${layout.name} got the parameters ${density.parameters.slice(0, 6).join(", ")}, ` +
        "which it does not allow. Give the unknowns that they depend on priors that keep them in range.",
    );
  }
  node.variable.density.draw(random, x, node.at);
}

export function isOrdered(variable: Variable, x: Float64Array): boolean {
  return (
    !variable.ordered ||
    variable.nodes.every(({ at }, i) => i % runLength(variable) === 0 || x[at - 1] < x[at])
  );
}

function sortRuns(variable: Variable, x: Float64Array): void {
  const length = runLength(variable);
  for (let at = variable.start; at < variable.start + variable.size; at += length)
    x.subarray(at, at + length).sort();
}

/** Draws a whole variable given those before it. */
export function drawVariable(variable: Variable, x: Float64Array, random: Random): void {
  if (isImproper(variable.density)) {
    throw new InputError(
      `${quote(variable.name)} cannot be simulated, because its flat prior has no finite total. Give it both bounds or another prior, or simulate from a fit.`,
    );
  }
  const sortable = variable.ordered && isAlikeInRuns(variable);
  for (let tries = 0; tries < MOST_REJECTIONS; tries++) {
    for (const node of variable.nodes) drawNode(node, x, random);
    if (sortable) sortRuns(variable, x);
    if (isOrdered(variable, x)) return;
  }
  throw new InputError(
    `${quote(variable.name)} cannot be drawn: its priors almost never give values in order. Give them increasing means.`,
  );
}

/** A draw that is pulled to within `reach` of the prior's middle, since a vague prior reaches absurd values. */
function startNode(node: Node, x: Float64Array, random: Random, reach: number): void {
  const { density, discrete, layout } = node.variable;
  if (density instanceof FlatDensity && (density.improper || reach < Infinity)) {
    x[node.at] = density.start(random, Math.min(reach, WIDEST_FLAT_START));
    return;
  }
  density.draw(random, x, node.at);
  if (discrete || layout.uncensored || layout.name === "multinomial" || reach === Infinity) return;
  if (!(density instanceof ScalarDensity)) {
    const { mean } = density.moments();
    const farthest = mean.reduce((most, center, i) => Math.max(most, Math.abs(x[node.at + i] - center)), 0);
    const share = layout.name.endsWith("Normal") ? Math.min(1, reach / farthest) : 0.5;
    for (const [i, center] of mean.entries()) x[node.at + i] = center + share * (x[node.at + i] - center);
    return;
  }
  const [lower, upper] = density.support();
  const mean = density.law.mean(density.parameters);
  const guess = layout.name === "inverseGamma" ? density.parameters[1] / density.parameters[0] : mean;
  const center = guess > lower && guess < upper ? guess : density.quantile(0.5);
  const room = Math.min(reach, (center - lower) / 2, (upper - center) / 2);
  const gap = x[node.at] - center;
  x[node.at] = center + (Math.abs(gap) <= room ? gap : room * (2 * random.uniform() - 1));
}

/** Within 1 of 0 on the scale without bounds, whatever the prior says. Returns false for a node that has no such place. */
function startNearZero(
  { at, variable: { density, discrete, observed } }: Node,
  x: Float64Array,
  random: Random,
): boolean {
  if (!(density instanceof ScalarDensity) || discrete || observed) return false;
  const [lower, upper] = density.support();
  const free = 2 * random.uniform() - 1;
  if (upper - lower < Infinity) x[at] = lower + (upper - lower) * logistic(free);
  else x[at] = lower > -Infinity ? lower + Math.exp(free) : upper < Infinity ? upper - Math.exp(free) : free;
  return true;
}

/** Moves a number away from its lower bound. Counts, switches and limits often have to be large enough for the data. */
function enlarge(
  { at, variable: { density, discrete, layout } }: Node,
  x: Float64Array,
  factor: number,
): void {
  if (!(density instanceof ScalarDensity) || layout.name === "categorical") return;
  const [lower, upper] = density.support();
  if (discrete) x[at] = Math.min(upper, (x[at] + 1) * factor);
  else if (upper < Infinity) x[at] = upper - (upper - x[at]) / factor;
  else if (lower > -Infinity) x[at] = lower + (x[at] - lower) * factor;
}

/** One try at a start, or with `NEAR_ZERO` that kind. Returns its log density, or the first node that is impossible under it. */
function tryStart(
  graph: Graph,
  x: Float64Array,
  random: Random,
  tries: number,
  given: ReadonlyMap<string, readonly number[] | undefined>,
): Node | number {
  let total = 0;
  for (const variable of graph.variables) {
    const initial = given.has(variable.name) ? given.get(variable.name) : variable.initial;
    if (initial && !variable.observed) x.set(initial, variable.start);
    for (const node of initial && !variable.observed ? [] : variable.nodes) {
      if (graph.unknownsOf(node).length === 0) continue;
      if (prepareNode(node, x) === -Infinity) return node;
      if (tries !== NEAR_ZERO || !startNearZero(node, x, random))
        startNode(node, x, random, REACHES[Math.max(tries, 0) % REACHES.length]);
      if (tries % REACHES.length === 1) enlarge(node, x, 2 ** Math.ceil(tries / REACHES.length));
      for (let slot = node.at; slot < node.at + variable.density.size; slot++)
        if (!graph.isUnknown(slot)) x[slot] = graph.given[slot];
    }
    if (variable.ordered && !initial) sortRuns(variable, x);
    if (!isOrdered(variable, x))
      throw new InputError(`The start of ${quote(variable.name)} is not in increasing order. Sort it.`);
    for (const node of variable.nodes) {
      total += nodeLogDensity(node, x);
      if (!(total > -Infinity)) return node;
    }
  }
  return total;
}

/**
 * Fills x with values under which the data are possible: near the middle of the priors, or near 0 if that is likelier,
 * as it often is under vague ones. `given` overrides the declared starts.
 */
export function findStart(
  graph: Graph,
  x: Float64Array,
  random: Random,
  given: ReadonlyMap<string, readonly number[] | undefined> = new Map(),
): void {
  const plain = x.slice();
  const rival = tryStart(graph, plain, random, NEAR_ZERO, given);
  for (let tries = 0; ; tries++) {
    const node = tryStart(graph, x, random, tries, given);
    if (typeof rival === "number" && (typeof node !== "number" || rival > node)) {
      x.set(plain);
      return;
    }
    if (typeof node === "number") return;
    if (tries < MOST_STARTS) continue;
    const { layout, density } = node.variable;
    throw new InputError(
      `No starting point was found: ${nodeName(node)} has no density under its ${layout.name}, last tried with the parameters ` +
        `${density.parameters
          .slice(0, 6)
          .map((value) => Number(value.toPrecision(4)))
          .join(", ")}. ` +
        'Give the unknowns that it depends on priors that keep these in range, or a "start".',
    );
  }
}
