import { CollapseError } from "../core/errors.ts";
import type { Model } from "./model.ts";

/** How far a run of `em` or `vb` has come. */
export interface Trace {
  readonly iterations: number;
  /** The log-likelihood or the ELBO, and its last gain. */
  readonly objective: number;
  readonly gain: number;
  /** Aitken's estimate of the gain still to come, and at least the last gain. Infinite until it can be made. */
  readonly remaining: number;
}

export const UNSTARTED: Trace = { iterations: 0, objective: -Infinity, gain: Infinity, remaining: Infinity };

export interface Stopping {
  /** Stop when less than this is left to gain. 0 never stops early. */
  readonly tolerance: number;
  readonly maxIterations: number;
}

export function hasConverged({ remaining }: Trace, { tolerance }: Pick<Stopping, "tolerance">): boolean {
  return remaining < tolerance;
}

export function hasStopped(trace: Trace, stopping: Stopping): boolean {
  return hasConverged(trace, stopping) || trace.iterations >= stopping.maxIterations;
}

/** Gains that shrink by a factor a each time leave gain · a/(1 − a) to come. */
function extend({ iterations, objective: before, gain: earlier }: Trace, objective: number): Trace {
  const gain = objective - before;
  const rate = gain / earlier;
  const rounding = Math.abs(gain) <= 1e-14 * Math.abs(objective);
  const projected =
    rate < 1 && Number.isFinite(earlier) ? Math.abs(gain) * Math.max(1, rate / (1 - rate)) : Infinity;
  return {
    iterations: iterations + 1,
    objective,
    gain,
    remaining: rounding && iterations > 1 ? 0 : projected,
  };
}

/**
 * The `em` and `vb` engines: coordinate ascent over a model's blocks. Both take expectations of the latent
 * variables; of the parameters, EM takes the mode and VB expectations. The objective is the sum of the
 * blocks' shares.
 */
export class Ascent {
  constructor(
    private readonly model: Pick<Model, "blocks" | "mixture">,
    private readonly method: "em" | "vb",
  ) {}

  /** One pass over the blocks. Returns the objective. */
  iterate(): number {
    return this.pass(true);
  }

  /** Updates the latent variables alone, as after restoring the parameters. Returns their share of the objective. */
  refresh(): number {
    return this.pass(false);
  }

  /** Iterates until the rule says stop, or `pause` does. Pausing changes nothing that follows. */
  run(from: Trace, stopping: Stopping, pause: () => boolean = () => false): Trace {
    let trace = from;
    while (!hasStopped(trace, stopping)) {
      const components = this.model.mixture?.count;
      const objective = this.iterate();
      // Objectives with different numbers of components say nothing about convergence.
      const comparable = components === this.model.mixture?.count;
      trace = extend(comparable ? trace : { ...UNSTARTED, iterations: trace.iterations }, objective);
      if (pause()) break;
    }
    return trace;
  }

  private pass(withParameters: boolean): number {
    let objective = 0;
    for (const block of this.model.blocks) {
      if (block.role === "parameter" && !withParameters) continue;
      const take = block.role === "parameter" && this.method === "em" ? "mode" : "expect";
      const share = block.conditional()[take]?.();
      if (share === undefined)
        throw new TypeError(`The block "${block.name}" cannot be fitted by ${this.method}.`);
      objective += share;
    }
    if (!Number.isFinite(objective)) throw new CollapseError("the likelihood was not finite");
    return objective;
  }
}
