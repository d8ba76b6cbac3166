import { CollapseError } from "../core/errors.ts";
import { type Expectations, Extrapolation } from "./extrapolation.ts";
import type { Model } from "./model.ts";

/** How far a run of `em` or `vb` has come. */
export interface Trace {
  /** M-steps, those of leaps that were undone included. */
  readonly iterations: number;
  /** The log-likelihood or the ELBO, and its last gain. */
  readonly objective: number;
  readonly gain: number;
  /** Aitken's estimate of the gain still to come, and at least the last gain. Infinite until it can be made. */
  readonly remaining: number;
  /** Once an accelerated run is past its warm-up: where the next leap takes off from. */
  readonly previous?: Expectations;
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

/**
 * Plain iterations before the first leap. Under `em` they decide which peak a start climbs, and how starts rank.
 * Where `vb` is accelerated its iterations are too costly for so many.
 */
const WARM_UP = { em: 30, vb: 8 };
/** The gains of leaps are too uneven for Aitken's estimate. This many like the last two are taken to remain. */
const LEAPS_AHEAD = 100;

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
  private readonly extrapolation?: Extrapolation;

  /** `accelerate` has an effect on a model that names its `expectations`, in a run that has a tolerance. */
  constructor(
    private readonly model: Pick<Model, "blocks"> & Partial<Model> & { expectations?: Expectations },
    private readonly method: "em" | "vb",
    accelerate = false,
  ) {
    const { state, expectations } = model;
    if (accelerate && state && expectations)
      this.extrapolation = new Extrapolation({ state, restored: () => model.restored?.() }, expectations);
  }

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
      const { extrapolation } = this;
      const leaping = extrapolation && trace.iterations >= WARM_UP[this.method] && stopping.tolerance > 0;
      trace = leaping ? this.leap(extrapolation, trace, stopping) : this.step(trace);
      if (pause()) break;
    }
    return trace;
  }

  private step(trace: Trace): Trace {
    const components = this.model.mixture?.count;
    const objective = this.iterate();
    // Objectives with different numbers of components say nothing about convergence.
    const comparable = components === this.model.mixture?.count;
    return extend(comparable ? trace : { ...UNSTARTED, iterations: trace.iterations }, objective);
  }

  /** A leap, or if that fails, a plain step. */
  private leap(extrapolation: Extrapolation, trace: Trace, { maxIterations }: Stopping): Trace {
    const current = extrapolation.copy();
    const from = trace.iterations + 2 <= maxIterations ? trace.previous : undefined;
    const reached = from && extrapolation.leap(from, trace.objective, () => this.iterate());
    const undone = from !== undefined && reached === undefined;
    const next = extend(trace, reached ?? this.iterate());
    const recent = Math.max(Math.abs(next.gain), Math.abs(trace.gain));
    // A bound that rests on quadrature can circle its peak for ever. A plain step that falls is judged as without leaps.
    const fell = this.method === "vb" && next.gain < 0;
    return {
      ...next,
      iterations: next.iterations + Number(undone),
      remaining: next.remaining === 0 || fell ? next.remaining : LEAPS_AHEAD * recent,
      previous: current,
    };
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
