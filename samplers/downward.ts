import { argmax, range } from "../core/arrays.ts";
import { Ascent, type Stopping, type Trace, UNSTARTED } from "./ascent.ts";
import { type Mixture, type Model, restore, snapshot } from "./model.ts";

const TRIAL: Stopping = { tolerance: 0, maxIterations: 5 };

/**
 * The component whose removal costs least if the others stay as they are, and only share out its weight:
 *
 *   change in log-likelihood = Σᵢ log(1 − pᵢₖ) − n log(1 − wₖ)
 */
function leastMissed({ count, units, probabilities, sizes }: Mixture): number {
  const changes = range(count).map((k) => {
    let change = -units * Math.log1p(-sizes[k] / units);
    for (let i = 0; i < units; i++) change += Math.log(Math.max(1 - probabilities[k * units + i], 1e-12));
    return change;
  });
  return argmax(changes);
}

/**
 * One step of VB's search over the number of clusters. It tries dropping each component in turn, and leaves the model
 * at the trial with the best evidence. If iterations are `costly` it drops the least missed one, without trials.
 */
export function dropComponent(model: Model, costly: boolean): Trace {
  const { mixture, optimum } = model;
  if (!mixture || !optimum?.remove) throw new TypeError("The model cannot drop a component.");
  if (costly) {
    optimum.remove(leastMissed(mixture));
    return UNSTARTED;
  }
  const ascent = new Ascent(model, "vb");
  const from = snapshot(model);
  let best = { evidence: -Infinity, state: from, trace: UNSTARTED };
  for (const k of range(mixture.count)) {
    restore(model, from);
    ascent.refresh();
    optimum.remove(k);
    const trace = ascent.run(UNSTARTED, TRIAL);
    const evidence = trace.objective + (optimum.variational?.().penalty ?? 0);
    if (evidence > best.evidence) best = { evidence, state: snapshot(model), trace };
  }
  restore(model, best.state);
  return best.trace;
}
