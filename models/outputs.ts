/**
 * The types of what a family hands to the user, beyond what all families do. A family narrows these, and the
 * registry lists them. They type `fit`, `predict` and `simulate`, and do not exist at run time.
 */
export interface Outputs {
  /** What a result's `estimates` always or sometimes hold, beyond the parameters that the family works with. */
  readonly estimates: object;
  /** The keys that it adds to a result. With `visits` among them, there is no `cluster` or `probabilities`. */
  readonly result: object;
  readonly prediction: object;
  /** The columns that simulated rows have, whatever the model's columns are. */
  readonly row: object;
}

export interface MixtureOutputs extends Outputs {
  readonly row: { readonly true_cluster: number };
}

/** `Place` holds the keys that say which of a unit's cells is meant. */
export type Imputed<Place = { readonly column: string }> = {
  /** The conditional mean of each missing cell. Absent if none is missing. */
  readonly imputations?: readonly ({ readonly unit: string; readonly value: number } & Place)[];
};

/** A cell of a unit that is measured at several times. */
export interface TimedCell {
  readonly time: number | string;
  readonly column: string;
}

/** Of a mixture of a table's rows that takes missing cells. */
export interface ImputingOutputs extends MixtureOutputs {
  readonly result: Imputed;
  readonly prediction: Imputed;
}
