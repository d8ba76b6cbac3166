import { sum } from "../../../core/arrays.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { Nuts } from "../../../samplers/nuts.ts";
import { climb } from "../../../samplers/quasi-newton.ts";
import type { Variable } from "../graph/graph.ts";
import { locationScaleOf } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import type { Term } from "../graph/terms.ts";
import { Chart } from "../program/chart.ts";
import { FreeDensity } from "../program/free-density.ts";
import { sliceUpdate } from "./slice.ts";
import type { Context, Update } from "./update.ts";

/** A small block opens warm-up with slice steps, which leap over flat ground. Then any block climbs a short way. */
const SLICED_SWEEPS = 6;
/** A sweep of them takes about the size of the block times the slots that its readers read. */
const MOST_SLICING_WORK = 2e5;
const CLIMBING = { maxIterations: 100, tolerance: 0.05 };

/** An effect's conditional is no wider than about so many of its prior's scales. */
const PRIOR_WIDTHS = 1.5;

/** The coordinates that are effects whose scale is an unknown outside the chart, with those scales. */
function outerScales(
  network: Network,
  { inverses, definitions }: Chart,
): { coordinate: number; term: Term }[] {
  return inverses.flatMap(({ operation, number: slot }, coordinate) => {
    const priors = operation === "slot" ? network.priorOf(network.graph.nodeOf[slot]) : [];
    const term = priors.length === 1 ? locationScaleOf(priors[0].group)?.[1] : undefined;
    return term && !term.isConstant && !term.slots.some((read) => definitions.has(read))
      ? [{ coordinate, term }]
      : [];
  });
}

/** One joint move of variables that have no `gradientObstacle`. */
export function nutsUpdate(context: Context, variables: readonly Variable[], obstacle: string): Update {
  const { network } = context;
  const nodes = variables.flatMap((variable) => network.unknownNodes(variable));
  const chart = new Chart(network, nodes);
  const density = new FreeDensity(network, chart);
  const { size } = density;
  const alone = network.graph.variables.every(
    (other) => variables.includes(other) || network.unknownNodes(other).length === 0,
  );
  const widest = new Float64Array(size).fill(Infinity);
  const scales = outerScales(network, chart);
  const nuts = new Nuts(size, density.evaluate, { alone, widest: scales.length > 0 ? widest : undefined });
  const position = new Float64Array(size);
  const readers = network.readersOf(nodes.flatMap((node) => network.graph.unknownsOf(node)));
  const work = sum(readers.flatMap(({ terms }) => terms.map(({ slots }) => slots.length)));
  const slices =
    size * work > MOST_SLICING_WORK
      ? []
      : variables.map((variable) => sliceUpdate(context, variable, obstacle));
  const sample = (sweep: Sweep): void => {
    const opening = sweep.tuning && sweep.age < Math.min(SLICED_SWEEPS, sweep.warmupLeft ?? Infinity);
    for (let s = 0; opening && s < slices.length; s++) {
      // Their widths are not in the state, so they are not kept.
      slices[s].memory?.[0].fill(1);
      for (const step of slices[s].steps) step.sample(sweep);
    }
    if (opening && slices.length > 0) return;
    density.begin(position);
    if (sweep.tuning && sweep.age === SLICED_SWEEPS) climb(density.evaluate, position, CLIMBING);
    for (let s = 0; s < scales.length; s++)
      widest[scales[s].coordinate] = PRIOR_WIDTHS * scales[s].term.value(network.x);
    nuts.move(position, sweep);
    density.place(position);
  };
  return {
    variables,
    method: size > 1 ? `NUTS, ${size} at a time` : "NUTS",
    steps: size > 0 ? [{ sample }] : [],
    memory: [nuts.memory],
    obstacle,
  };
}
