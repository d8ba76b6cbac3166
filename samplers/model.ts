import type { Random } from "../core/random.ts";
import type { Conditional } from "../priors/conditional.ts";

/** A set of unknowns that are updated together. */
export interface Block {
  readonly name: string;
  readonly role: "parameter" | "latent";
  /** The block's distribution given the current values or expectations of all the others. */
  conditional(): Conditional;
}

/** A block that is only ever sampled: a Metropolis move, a hyperparameter, or tuning. */
export function sampledBlock(name: string, draw: NonNullable<Conditional["draw"]>): Block {
  const conditional = { draw };
  return { name, role: "parameter", conditional: () => conditional };
}

/** Every number that one sweep hands to the next, tuning included, by name. */
export type State = Readonly<Record<string, Float64Array | Int32Array>>;

export type Start<Estimates> =
  | {
      /** A cluster for each unit, from 0. */
      readonly labels: Int32Array;
      /** Asks for the model's own way of easing in from these labels, if it has one. */
      readonly gradual?: boolean;
      /** Which start this is, from 0, for a model that makes its own. */
      readonly index?: number;
      readonly parameters?: undefined;
    }
  | { readonly parameters: Estimates; readonly labels?: undefined; readonly gradual?: undefined };

/** What the engines need to know of a model that puts units into clusters. */
export interface Mixture {
  readonly units: number;
  /** The components in use are the first `count`. */
  readonly count: number;
  /** Membership probabilities as of the last sweep: one column of `units` numbers per component. */
  readonly probabilities: Float64Array;
  /** How many times each unit counts. Default: once. */
  readonly caseWeights?: Float64Array;
  /** Units in each component, or their expected number. */
  readonly sizes: Float64Array;
  /** The log-likelihood as of the last sweep, or a stand-in that ranks starts. */
  readonly logLik: number;
}

/** One model on one data set. Engines know nothing more about it than this. */
export interface Model<Estimates = unknown> {
  /** In the order of a sweep. Latent variables that give the objective come last. */
  readonly blocks: readonly Block[];
  readonly state: State;
  /** Rebuilds whatever is derived from `state`, after it has been overwritten. */
  restored?(): void;
  /** Where threads share one chain, each keeps only its own part of `state` current. This brings in the rest. */
  pool?(): void;
  /** Sets all of `state`, forgetting any earlier run. */
  start(start: Start<Estimates>, random: Random): void;
  readonly mixture?: Mixture;
  /**
   * For `accelerate`: the arrays of `state` through which the latent variables reach the parameters' blocks. These
   * are the expected statistics, and any moving center that they are taken about.
   */
  readonly expectations?: readonly Float64Array[];
  /** For `mcmc`: writes the quantities of a draw, on the user's scale, for these components in this order. */
  record?(out: Float64Array, components: Int32Array): void;
  /** For the other engines. */
  readonly optimum?: Optimum<Estimates>;
  /** For `mcem`. Without it the expectations are exact, and `mcem` is `em`. */
  readonly monteCarlo?: MonteCarlo;
}

/** What a model adds when the expectations of its latent variables can only be simulated. */
export interface MonteCarlo {
  /** The sufficient statistics that the latent blocks' last `draw` gave. */
  readonly drawn: Float64Array;
  /** Their running average, from which the parameters take their mode. Part of the state. */
  readonly averaged: Float64Array;
  /**
   * Estimates the log-likelihood, with `effort` times the usual number of simulations. Leaves it, its error and
   * the membership probabilities in the state.
   */
  assess(random: Random, effort: number): void;
  /** The standard error of that estimate. */
  error(): number;
}

/** What a model reports once an engine has climbed to a peak. `components` gives the order of the clusters. */
export interface Optimum<Estimates = unknown> {
  estimates(components: readonly number[]): Estimates;
  /** The number of free parameters. */
  df(): number;
  /** The n of BIC. */
  readonly observations: number;
  /** −Σᵢ log maxₖ pᵢₖ, which ICL adds twice to BIC. */
  misfit?(): number;
  /** Under `vb`: the log-likelihood at the posterior mean, DIC's effective parameters, and the evidence less the ELBO. */
  variational?(): { readonly logLik: number; readonly effective: number; readonly penalty: number };
  /**
   * From new draws of an approximation: what to add to an objective that rests on fixed ones, and under `vb` the
   * logs of the draws' importance weights, up to a constant.
   */
  weigh?(random: Random): { readonly correction: number; readonly logWeights?: Float64Array };
  /** Under `vb`: drops these components and shares out their units, ready for the next iteration. */
  remove?(components: readonly number[]): void;
  /** Keys to add to the result. */
  extras?(components: readonly number[]): Readonly<Record<string, unknown>>;
  warnings?(components: readonly number[]): string[];
  /** Under `em` and `mcem`: why the likelihood here is spurious, if it is, as a clause that can follow "because". */
  degeneracy?(): string | undefined;
}

export function snapshot(model: Pick<Model, "state" | "pool">): State {
  model.pool?.();
  return Object.fromEntries(Object.entries(model.state).map(([name, values]) => [name, values.slice()]));
}

export function restore(model: Pick<Model, "state" | "restored">, saved: State): void {
  for (const [name, values] of Object.entries(model.state)) values.set(saved[name]);
  model.restored?.();
}

/** The entries of `state`, with `prefix` before their names. */
export function nested(prefix: string, state: State): State {
  return Object.fromEntries(Object.entries(state).map(([name, values]) => [`${prefix}.${name}`, values]));
}
