import { sum } from "../../../core/arrays.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { Nuts } from "../../../samplers/nuts.ts";
import { climb } from "../../../samplers/quasi-newton.ts";
import type { Variable } from "../graph/graph.ts";
import { Chart } from "../program/chart.ts";
import { FreeDensity } from "../program/free-density.ts";
import { sliceUpdate } from "./slice.ts";
import type { Context, Update } from "./update.ts";

/** A small block opens warm-up with slice steps, which leap over flat ground. Then any block climbs a short way. */
const SLICED_SWEEPS = 6;
/** A sweep of them takes about the size of the block times the slots that its readers read. */
const MOST_SLICING_WORK = 2e5;
const CLIMBING = { maxIterations: 100, tolerance: 0.05 };

/** One joint move of variables that have no `gradientObstacle`. */
export function nutsUpdate(context: Context, variables: readonly Variable[], obstacle: string): Update {
  const { network } = context;
  const nodes = variables.flatMap((variable) => network.unknownNodes(variable));
  const density = new FreeDensity(network, new Chart(network, nodes));
  const { size } = density;
  const alone = network.graph.variables.every(
    (other) => variables.includes(other) || network.unknownNodes(other).length === 0,
  );
  const nuts = new Nuts(size, density.evaluate, { alone });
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
