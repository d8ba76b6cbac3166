import type { Random } from "../core/random.ts";

/** What a draw may know about the chain that it is part of. */
export interface Sweep {
  readonly random: Random;
  /** Sweeps since the model was started. */
  readonly age: number;
  /** Whether proposals may still adapt. True in warm-up only. */
  readonly tuning: boolean;
  /** How many sweeps of warm-up follow this one, if that is known. */
  readonly warmupLeft?: number;
  /** Counts Metropolis proposals towards the current block's acceptance rate. */
  tally(accepted: number, proposed: number): void;
  /** Records a proposal to change the number of filled clusters, by the log of its acceptance ratio or a bound on it. */
  tallyJump?(logRatio: number): void;
  /** Records a Hamiltonian path, and the energy of its draw if successive ones compare. */
  tallyPath?(diverged: boolean, cutShort: boolean, energy?: number): void;
}

/**
 * The distribution of one block of unknowns given all the others. Each method sets the block's value in
 * the model's state; an engine is no more than a choice among them. A conditional leaves out the methods
 * that it cannot offer.
 */
export interface Conditional {
  /** Moves to a draw, or takes any step that leaves the conditional invariant. */
  draw?(sweep: Sweep): void;
  /**
   * Sets the expectations that other blocks read. Returns the block's share of the objective: for
   * parameters, minus the divergence from the prior; for latent variables, the log normalizer.
   */
  expect?(): number;
  /** Moves to the mode under a flat prior, or at least uphill. Returns minus any penalty, else 0. */
  mode?(): number;
}
