// A model whose observations are all assigned by one list of labels is a mixture, and is treated like the
// built-in ones: it gets their starts, their relabeling, and the result's clusters.
import { decreasingOrder, mean, range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { type Shape, sizeOf } from "../../core/tensor.ts";
import type { Mixture } from "../../samplers/model.ts";
import { findStart } from "./graph/forward.ts";
import { isFactor, type Variable } from "./graph/graph.ts";
import type { Network } from "./graph/network.ts";
import { slotsReadBy } from "./graph/terms.ts";
import { isHiddenChain } from "./updates/chain.ts";

/** Where the observed nodes are that label i assigns. */
function assignedBy(network: Network, labels: Variable, i: number): number[] {
  const cases = network.chosenBy(labels.start + i, 0).filter(({ group }) => group.variable !== labels);
  return cases.map(({ group, member }) => group.members[member]);
}

/** The labels of the mixture, if the model is one. Given the other unknowns, they can be summed out. */
export function findLabels(network: Network): Variable | undefined {
  const { graph, groups, indicators } = network;
  if (graph.variables.some(isFactor)) return undefined;
  const observed = groups.filter(({ variable }) => variable.observed);
  const found = graph.variables.filter((labels) => {
    const { classes, start, size, sequences } = labels;
    if (!classes || labels.observed || classes.count < 2) return false;
    const isOwn = (indicator: number): boolean =>
      indicator >= indicators[start] && indicator < indicators[start] + size * classes.count;
    const latent = groups.filter(({ variable }) => !variable.observed && variable !== labels);
    return (
      observed.every(({ arity, conditions }) => arity === 1 && conditions.every(isOwn)) &&
      !latent.some(({ conditions }) => conditions.some(isOwn)) &&
      (sequences
        ? isHiddenChain(network, labels)
        : network.readersOf(range(size).map((i) => start + i)).length === 0)
    );
  });
  return found.length === 1 ? found[0] : undefined;
}

/** Columns that describe the units: their observations side by side, or if they differ in number, their mean. */
export function featuresOf(network: Network, labels: Variable): Float64Array[] {
  const { given, nodeOf } = network.graph;
  const units = range(labels.size).map((i) =>
    assignedBy(network, labels, i).flatMap((at) => given.slice(at, at + nodeOf[at].variable.density.size)),
  );
  const width = units.reduce((most, { length }) => Math.max(most, length), 0);
  if (units.every(({ length }) => length === 0 || length === width)) {
    return range(width).map((j) => Float64Array.from(units, (values) => values[j] ?? Number.NaN));
  }
  return [Float64Array.from(units, (values) => mean(values.filter((value) => !Number.isNaN(value))))];
}

/** The position that holds what `position` is to hold, when the first `axes` axes are put in `order`. */
export function reordered(shape: Shape, axes: number, order: ArrayLike<number>, position: number): number {
  let source = position;
  let step = sizeOf(shape);
  for (let axis = 0; axis < axes; axis++) {
    step /= shape[axis];
    const k = Math.floor(position / step) % shape[axis];
    source += (order[k] - k) * step;
  }
  return source;
}

const isClose = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-11 * (1 + Math.abs(a));

/**
 * If renumbering the clusters changes nothing, how many leading axes of each variable and derived quantity
 * count clusters. It is tried at a random point, with a swap and a rotation, which generate all orders.
 */
export function clusterAxes(network: Network, labels: Variable): Map<string, number> | undefined {
  const { graph, x } = network;
  const { first, count } = labels.classes as NonNullable<Variable["classes"]>;
  if (graph.variables.some(({ ordered }) => ordered)) return undefined;
  const transitions = new Set(
    slotsReadBy(labels.sequences?.[0].slice(count) ?? []).map((slot) => graph.nodeOf[slot].variable),
  );
  const latent = graph.variables.filter((variable) => !variable.observed && variable !== labels);
  const axesOf = (variable: Variable): number =>
    variable.shape[0] !== count ? 0 : transitions.has(variable) && variable.shape[1] === count ? 2 : 1;
  const axes = new Map(latent.map((variable) => [variable.name, axesOf(variable)]));

  const point = x.slice();
  findStart(graph, point, new Random("symmetry"), new Map(latent.map(({ name }) => [name, undefined])));
  const orders = [
    range(count),
    range(count).map((k) => (k < 2 ? 1 - k : k)),
    range(count).map((k) => (k + 1) % count),
  ];
  const outcomes = orders.map((order) => {
    for (let slot = 0; slot < graph.given.length; slot++) {
      const { variable } = graph.nodeOf[slot];
      const source =
        variable.start +
        reordered(variable.shape, axes.get(variable.name) ?? 0, order, slot - variable.start);
      network.set(slot, variable === labels ? first + order.indexOf(point[slot] - first) : point[source]);
    }
    return {
      order,
      logJoint: network.logJoint(),
      derived: graph.derived.map(({ terms }) => terms.map((term) => term.value(x))),
    };
  });
  if (!outcomes.every(({ logJoint }) => isClose(outcomes[0].logJoint, logJoint))) return undefined;
  for (const [d, { name, shape }] of graph.derived.entries()) {
    const follows = (leading: number): boolean =>
      range(leading).every((axis) => shape[axis] === count) &&
      outcomes.every(({ order, derived }) =>
        derived[d].every((value, i) =>
          isClose(value, outcomes[0].derived[d][reordered(shape, leading, order, i)]),
        ),
      );
    const leading = [0, 1, 2].find(follows);
    if (leading === undefined) return undefined;
    axes.set(name, leading);
  }
  return axes;
}

/** A partition, renumbered so that its clusters' means of the first feature increase. */
export function increasing(network: Network, labels: Variable, partition: Int32Array): Int32Array {
  const [feature = []] = featuresOf(network, labels);
  const centers = range(labels.classes?.count ?? 0).map(
    (k) => -mean(feature.filter((value, i) => partition[i] === k && !Number.isNaN(value))),
  );
  const order = decreasingOrder(centers);
  return partition.map((k) => order.indexOf(k));
}

/** The labels as the engines see them. `sampled` are their probabilities under MCMC; else the indicators hold those. */
export function mixtureOf(network: Network, labels: Variable, sampled?: Float64Array): Mixture {
  const count = labels.classes?.count ?? 0;
  const indicated = new Float64Array(labels.size * count);
  const from = network.indicators[labels.start];
  return {
    units: labels.size,
    count,
    get probabilities(): Float64Array {
      for (let i = 0; !sampled && i < indicated.length; i++)
        indicated[(i % count) * labels.size + Math.floor(i / count)] = network.x[from + i];
      return sampled ?? indicated;
    },
    get sizes(): Float64Array {
      const { probabilities } = this;
      return Float64Array.from(range(count), (k) =>
        sum(probabilities.subarray(k * labels.size, (k + 1) * labels.size)),
      );
    },
    get logLik(): number {
      return network.logJoint();
    },
  };
}
