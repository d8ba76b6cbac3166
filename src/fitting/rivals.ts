import { range } from "../../core/arrays.ts";
import { CollapseError, InputError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import type { Rival, RivalRequest } from "../../models/checks.ts";
import { familyOf } from "../../models/registry.ts";
import { Ascent, hasStopped, type Stopping, UNSTARTED } from "../../samplers/ascent.ts";
import { dropLeastMissed } from "../../samplers/downward.ts";
import type { Model, Optimum } from "../../samplers/model.ts";
import { resolveSpec } from "../spec/spec.ts";
import { criteriaOf } from "./climb-tasks.ts";
import { sliceClock } from "./run.ts";
import { Session } from "./session.ts";

/** Rivals are told apart by several units of log evidence, so they need not be fitted closely. */
const STOPPING: Record<RivalRequest["method"], Stopping> = {
  vb: { tolerance: 0.2, maxIterations: 40 },
  em: { tolerance: 0.05, maxIterations: 200 },
};

/** Climbs to a peak, and gives the log evidence there. */
async function climb(
  model: Model,
  method: RivalRequest["method"],
  pause: () => Promise<void>,
): Promise<Pick<Rival, "evidence" | "criteria">> {
  const ascent = new Ascent(model, method);
  let trace = UNSTARTED;
  while (!hasStopped(trace, STOPPING[method])) {
    await pause();
    trace = ascent.run(trace, STOPPING[method], sliceClock(performance.now()));
  }
  const objective = method === "em" ? ascent.refresh() : trace.objective;
  const criteria = criteriaOf(model.optimum as Optimum, method, objective);
  const { evidence, bic = Number.NaN } = criteria;
  return { evidence: evidence ?? -bic / 2, criteria };
}

/** `CheckRequest.rivals`. It runs on this thread, and awaits `pause` often. */
export async function fitRivals(
  { model: options, table, method, labels }: RivalRequest,
  seed: number,
  pause: () => Promise<void>,
): Promise<Rival[]> {
  const clusters = 1 + (labels?.reduce((most, label) => Math.max(most, label), 0) ?? 0);
  const found: Rival[] = [];
  let session: Session | undefined;
  try {
    // A family of one population is whole without a count, and refuses one.
    const single = !("clusters" in options) && familyOf(options.type).schema.safeParse(options).success;
    session = new Session(
      resolveSpec({ model: single ? options : { ...options, clusters }, method: { type: method }, seed }),
      table,
    );
    const { candidates, units } = session.problem;
    const model = session.model(candidates[0]);
    model.start({ labels: labels ?? new Int32Array(units.length) }, new Random(seed, "rival"));
    for (;;) {
      const peak = await climb(model, method, pause);
      const count = model.mixture?.count ?? 1;
      const fitted = session.fitted({ ...candidates[0], clusters: count });
      found.push({ fitted, ...peak, estimates: model.optimum?.estimates(range(count)) });
      if (count === 1 || method === "em") return found;
      dropLeastMissed(model, 1);
    }
  } catch (error) {
    if (error instanceof InputError || error instanceof CollapseError) return found;
    throw error;
  } finally {
    session?.close();
  }
}
