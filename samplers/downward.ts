import { argmax, range, slices, sum } from "../core/arrays.ts";
import { Ascent, type Stopping, type Trace, UNSTARTED } from "./ascent.ts";
import { type Mixture, type Model, restore, snapshot } from "./model.ts";

const FLOOR = 1e-12;
const TRIAL: Stopping = { tolerance: 0, maxIterations: 5 };

/**
 * The `wanted` components whose removal, one after another, costs least if the others stay as they are and only share
 * out their weight:
 *
 *   change in log-likelihood = Σᵢ log(1 − pᵢₖ) − n log(1 − wₖ)
 */
function leastMissed({ count, units, probabilities }: Mixture, wanted: number): number[] {
  const columns = slices(probabilities.slice(), count, units);
  const change = (p: Float64Array): number =>
    p.reduce((total, share) => total + Math.log(Math.max(1 - share, FLOOR)), 0) -
    units * Math.log1p(-sum(p) / units);
  const chosen: number[] = [];
  while (chosen.length < wanted) {
    const k = argmax(columns.map((p, j) => (chosen.includes(j) ? -Infinity : change(p))));
    chosen.push(k);
    const gone = columns[k].slice();
    for (const p of columns) for (let i = 0; i < units; i++) p[i] /= Math.max(1 - gone[i], FLOOR);
  }
  return chosen;
}

/** A step of VB's search where iterations are costly: drops the least missed components, without trials. */
export function dropLeastMissed({ mixture, optimum }: Model, count: number): Trace {
  if (!mixture || !optimum?.remove) throw new TypeError("The model cannot drop a component.");
  optimum.remove(leastMissed(mixture, count));
  return UNSTARTED;
}

/**
 * One step of VB's search over the number of clusters. It tries dropping each component in turn, and leaves the model
 * at the trial with the best evidence.
 */
export function dropByTrial(model: Model): Trace {
  const { mixture, optimum } = model;
  if (!mixture || !optimum?.remove) throw new TypeError("The model cannot drop a component.");
  const ascent = new Ascent(model, "vb");
  const from = snapshot(model);
  let best = { evidence: -Infinity, state: from, trace: UNSTARTED };
  for (const k of range(mixture.count)) {
    restore(model, from);
    ascent.refresh();
    optimum.remove([k]);
    const trace = ascent.run(UNSTARTED, TRIAL);
    const evidence = trace.objective + (optimum.variational?.().penalty ?? 0);
    if (evidence > best.evidence) best = { evidence, state: snapshot(model), trace };
  }
  restore(model, best.state);
  return best.trace;
}
