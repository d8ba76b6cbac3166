/** How a model took a column. */
export interface Use {
  readonly as: "numbers" | "yes/no" | "dates" | "categories" | "ids" | "text";
  /** In the order that the model gives them. */
  readonly levels?: readonly string[];
  /** Whether the spec lists those levels. */
  readonly listed?: boolean;
  /** Whether a covariate is categories only because it is text. */
  readonly assumed?: boolean;
  /** Of ids: how many different ones there are. */
  readonly units?: number;
  /** Of a factor or a nominal outcome: the level that the others are compared with. */
  readonly reference?: string;
  /** Of a binary outcome or the status of an event: the levels that count as the event. */
  readonly event?: readonly string[];
  /** Of a censored outcome: how many cells give a limit, as "<0.5" does. */
  readonly limits?: number;
}

/** A column that is read in several ways, as most are, is described by the one that says most. */
const RANKS: readonly Use["as"][] = ["text", "numbers", "yes/no", "dates", "categories", "ids"];

/** What a table has been asked for, by the position of the column. */
export class Uses {
  readonly taken = new Map<number, Use>();
  /** Warnings about the way in which a column was taken. */
  readonly doubts = new Map<number, string>();

  add(column: number, use: Use): void {
    const before = this.taken.get(column);
    if (before?.as === use.as) this.taken.set(column, { ...before, ...use });
    else if (!before || RANKS.indexOf(use.as) > RANKS.indexOf(before.as)) this.taken.set(column, use);
  }
}
