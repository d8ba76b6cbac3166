import { mean } from "../core/arrays.ts";
import { addScaled, setScaled } from "../core/dense.ts";
import type { Random } from "../core/random.ts";
import type { Conditional } from "../priors/conditional.ts";
import { hasStopped, type Stopping, type Trace } from "./ascent.ts";
import type { Block, Model, MonteCarlo } from "./model.ts";

export interface Schedule extends Stopping {
  /** The fewest iterations before averaging begins. */
  readonly warmup: number;
  readonly averaging: number;
}

export interface StochasticTrace extends Trace {
  /** The rough log-likelihood that each iteration's draws gave. */
  readonly history?: readonly number[];
  /** Once the warm-up is over: its length, and whether the log-likelihood had stopped rising by then. */
  readonly warmedUp?: { readonly iterations: number; readonly level: boolean };
  /** For the final assessment. Default 1. */
  readonly effort?: number;
}

/** The h-th draw after the warm-up has weight h^−0.6 in the average. */
const DECAY = 0.6;
const LONGEST_WINDOW = 25;
const SHORTEST_WINDOW = 4;
const STANDARD_ERRORS = 4;
const QUICK_EFFORT = 0.1;

/** The gain per iteration between the last two windows of a history, and whether it stands out from the noise. */
function trendOf(history: readonly number[]): { gain: number; rising: boolean } {
  const window = Math.min(LONGEST_WINDOW, Math.floor(history.length / 3));
  if (window < SHORTEST_WINDOW) return { gain: Infinity, rising: true };
  const recent = history.slice(-window);
  const rise = mean(recent) - mean(history.slice(-2 * window, -window));
  // Half the mean square of successive differences is the variance about a slow trend.
  const noise = mean(recent.slice(1).map((value, h) => (value - recent[h]) ** 2)) / 2;
  return { gain: rise / window, rising: rise > STANDARD_ERRORS * Math.sqrt((2 * noise) / window) };
}

/** A block's conditional, which must have `method`: a block that was passed over would stay at its start unnoticed. */
function offering<Method extends keyof Conditional>(
  block: Block,
  method: Method,
): Required<Pick<Conditional, Method>> {
  const conditional = block.conditional();
  if (!conditional[method])
    throw new TypeError(`The block "${block.name}" cannot be fitted by mcem: it has no ${method}.`);
  return conditional as Required<Pick<Conditional, Method>>;
}

/**
 * The `mcem` engine: EM whose E-step is a step of a Markov chain (stochastic approximation EM). An iteration draws
 * the latent blocks, averages their statistics, and takes the mode of the parameters:
 *
 *   s ← s + γ (s(draw) − s),  γ = 1 in the warm-up and h^−0.6 at the h-th iteration after it
 *
 * The warm-up goes on while the log-likelihood is still rising. It is run as `Ascent` is, and can pause anywhere.
 */
export class StochasticAscent {
  /** Iteration h draws from `chain`'s stream h, and the final assessment from `assessment`. */
  constructor(
    private readonly model: Model,
    private readonly monteCarlo: MonteCarlo,
    private readonly schedule: Schedule,
    private readonly streams: { readonly chain: Random; readonly assessment: Random },
  ) {}

  /** The latent variables are part of the state, so there is nothing to recompute. */
  refresh(): number {
    return this.model.mixture?.logLik ?? Number.NaN;
  }

  run(from: StochasticTrace, stopping: Stopping, pause: () => boolean = () => false): StochasticTrace {
    let trace = from;
    while (!hasStopped(trace, stopping) && !this.isComplete(trace)) {
      trace = this.step(trace);
      if (pause()) break;
    }
    if (!this.isComplete(trace)) return hasStopped(trace, stopping) ? this.ranked(trace) : trace;
    this.monteCarlo.assess(this.streams.assessment, trace.effort ?? 1);
    return { ...trace, objective: this.refresh(), remaining: trace.warmedUp?.level ? 0 : Infinity };
  }

  /**
   * The rough log-likelihood flatters a cluster that has shrunk around its own latent values. So a run that has
   * come some way, and stops to be compared with others, gets a quick assessment.
   */
  private ranked(trace: StochasticTrace): StochasticTrace {
    if (trace.iterations < LONGEST_WINDOW) return trace;
    this.monteCarlo.assess(this.streams.assessment, QUICK_EFFORT);
    return { ...trace, objective: this.refresh() };
  }

  private isComplete({ iterations, warmedUp }: StochasticTrace): boolean {
    const { maxIterations, tolerance, averaging } = this.schedule;
    const averaged = warmedUp ? iterations - warmedUp.iterations : -1;
    return iterations >= maxIterations || (tolerance > 0 && averaged >= averaging);
  }

  private step(trace: StochasticTrace): StochasticTrace {
    const { blocks } = this.model;
    const { drawn, averaged } = this.monteCarlo;
    const iterations = trace.iterations + 1;
    const sweep = {
      random: this.streams.chain.split(iterations),
      age: iterations,
      tuning: false,
      tally() {},
    };
    for (const block of blocks) if (block.role === "latent") offering(block, "draw").draw(sweep);
    const weight = trace.warmedUp ? (iterations - trace.warmedUp.iterations) ** -DECAY : 1;
    setScaled(averaged, 1 - weight, averaged);
    addScaled(averaged, weight, drawn);
    for (const block of blocks) if (block.role === "parameter") offering(block, "mode").mode();

    const history = [...(trace.history ?? []), this.refresh()].slice(-3 * LONGEST_WINDOW);
    const objective = mean(history.slice(-Math.ceil(history.length / 3)));
    if (trace.warmedUp) return { ...trace, iterations, objective, history };
    const { warmup, averaging, maxIterations } = this.schedule;
    // Both stages shrink alike where the limit leaves no room for them.
    const room = Math.min(1, maxIterations / (warmup + averaging));
    const { gain, rising } = trendOf(history);
    const over = iterations >= room * warmup && (!rising || iterations >= maxIterations - room * averaging);
    return {
      ...trace,
      iterations,
      objective,
      gain,
      history,
      ...(over && { warmedUp: { iterations, level: !rising } }),
    };
  }
}
