import { Ascent, type Stopping, type Trace, UNSTARTED } from "./ascent.ts";
import { type Model, restore, type State, snapshot } from "./model.ts";

const ROUGH: Stopping = { tolerance: 1e-3, maxIterations: 100 };
const TRIAL: Stopping = { tolerance: 0, maxIterations: 5 };

export interface PathStop {
  readonly components: number;
  readonly state: State;
  readonly trace: Trace;
}

/**
 * VB's search over the number of clusters, from a started model. It fits roughly, tries dropping each
 * component in turn, and goes on from the trial with the best evidence, down to `fewest`.
 */
export function* downwardPath(model: Model, fewest = 1): Generator<PathStop> {
  const { mixture, optimum } = model;
  if (!mixture || !optimum?.remove) throw new TypeError("The model cannot drop a component.");
  const ascent = new Ascent(model, "vb");
  let trace = UNSTARTED;
  for (;;) {
    trace = ascent.run(trace, ROUGH);
    const stop = { components: mixture.count, state: snapshot(model), trace };
    yield stop;
    if (stop.components <= fewest) return;
    let best = { evidence: -Infinity, state: stop.state };
    for (let k = 0; k < stop.components; k++) {
      restore(model, stop.state);
      ascent.refresh();
      optimum.remove(k);
      const trial = ascent.run(UNSTARTED, TRIAL);
      const evidence = trial.objective + (optimum.variational?.().penalty ?? 0);
      if (evidence <= best.evidence) continue;
      best = { evidence, state: snapshot(model) };
      trace = trial;
    }
    restore(model, best.state);
    ascent.refresh();
  }
}
