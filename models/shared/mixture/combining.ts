/** A family's way to make one component of two. */
export interface Combining<Estimates = unknown> {
  /** The number of clusters to go down to. Without it, combining goes on while the criterion improves. */
  readonly target?: number;
  /** Parameters with one component fewer. */
  next(estimates: Estimates): Estimates;
}
