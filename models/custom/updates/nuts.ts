import type { Sweep } from "../../../priors/conditional.ts";
import { Nuts } from "../../../samplers/nuts.ts";
import type { Variable } from "../graph/graph.ts";
import { sliceUpdate } from "./slice.ts";
import { UnconstrainedDensity } from "./unconstrained.ts";
import type { Context, Update } from "./update.ts";

/** Warm-up opens with slice steps, which need no tuning to come in from a far start. */
const SLICED_SWEEPS = 10;

/** One joint move of variables that have no `gradientObstacle`. */
export function nutsUpdate(context: Context, variables: readonly Variable[], obstacle: string): Update {
  const { network } = context;
  const nodes = variables.flatMap((variable) => network.unknownNodes(variable));
  const density = new UnconstrainedDensity(network, nodes);
  const nuts = new Nuts(nodes.length, density.evaluate);
  const position = new Float64Array(nodes.length);
  const slices = variables.map((variable) => sliceUpdate(context, variable, obstacle));
  const sample = (sweep: Sweep): void => {
    const left = sweep.warmupLeft ?? Infinity;
    if (sweep.tuning && sweep.age < Math.min(SLICED_SWEEPS, left)) {
      for (const { steps, memory } of slices) {
        // Their widths are not in the state, so they are not kept.
        memory?.fill(1);
        for (const step of steps) step.sample(sweep);
      }
      return;
    }
    density.begin(position);
    nuts.move(position, sweep);
    density.place(position);
  };
  return {
    variables,
    method: nodes.length > 1 ? `NUTS, ${nodes.length} at a time` : "NUTS",
    steps: nodes.length > 0 ? [{ sample }] : [],
    memory: nuts.memory,
    obstacle,
  };
}
