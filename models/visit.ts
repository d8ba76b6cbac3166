/** One unit at one time, as a hidden Markov model reports it. */
export interface Visit {
  readonly unit: string;
  readonly time: number | string;
  /** The likeliest state, from 1. After a dropout it is one more than the number of states. */
  readonly state: number;
  /** Of each state, given the unit's whole series; and last, where dropout is modelled, of having dropped out. */
  readonly probabilities: readonly number[];
  readonly outlier: boolean;
  /** The state on the unit's likeliest path. */
  readonly viterbi: number;
  /** The squared Mahalanobis distance from `state`. Absent after a dropout. */
  readonly distance?: number;
}
