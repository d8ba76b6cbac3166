// How large a model is. A formula is counted when it is written and made later, so that too many are never made.
import { range } from "../../../core/arrays.ts";
import { InputError } from "../../../core/errors.ts";
import { OPERAND_SIZE, type Terms } from "./terms.ts";

/** In elements of variables and expressions, each of which takes some hundreds of bytes. */
export const LARGEST_MODEL = 10_000_000;
/** What a plain number counts for. */
export const NUMBER_SIZE = OPERAND_SIZE;
/** Less than this is made at once, if nothing waits before it. */
const LEAST_DEFERRED = 200;
const MOST_WAITING = 50_000;
/** The cost of a list is foreseen from this many of its entries. */
const PROBES = 9;

const SMALLER =
  "Check the shapes, since a column and a row stretch to a whole matrix. Write a long sum with dot or sum, fit fewer rows, or use a built-in family.";

/** Refuses a size past the limit. `cause` says what brought the model to it. */
export function checkSize(size: number, place: string, cause: string, fix = SMALLER): void {
  if (size <= LARGEST_MODEL) return;
  const [found, most] = [size, LARGEST_MODEL].map((count) => Math.ceil(count).toLocaleString("en-US"));
  throw new InputError(
    `In ${place}: the model is too large. ${cause} would bring it to ${found} elements, and the limit is ${most}. ${fix}`,
  );
}

/** The median cost of a few evenly spaced entries of a list, times its length; 0 for a short list. */
export function foreseen(length: number, costOf: (position: number) => number): number {
  if (length < 4 * PROBES) return 0;
  const costs = range(PROBES).map((probe) => costOf(Math.floor(((probe + 0.5) * length) / PROBES)));
  return length * costs.sort((a, b) => a - b)[PROBES >> 1];
}

/** The size of a model so far, and the work on its formulas that is still to do. */
export class Size {
  total = 0;
  private waiting: (() => void)[] = [];
  private closed = false;

  constructor(private readonly terms: Terms) {}

  add(size: number, place: string, cause: string): void {
    checkSize(this.total + size, place, cause);
    if (!this.closed) this.total += size;
  }

  /** Refuses a list whose formulas look too long, beyond the one element that each was counted as. */
  foresee(length: number, place: string, item: (position: number) => unknown): void {
    const cost = foreseen(length, (position) => {
      const before = this.terms.size;
      item(position);
      return this.terms.size - before - 1;
    });
    checkSize(this.total + cost, place, "The operands of its formulas");
  }

  /** Makes a list whose elements are counted already, and counts what their formulas add. */
  list<Item>(length: number, place: string, item: (position: number) => Item): Item[] {
    this.foresee(length, place, item);
    const items = new Array<Item>(length);
    for (let position = 0; position < length; position++) {
      const before = this.terms.size;
      items[position] = item(position);
      this.add(Math.max(this.terms.size - before - 1, 0), place, "The operands of its formulas");
    }
    return items;
  }

  /** Runs a task on `length` elements, after all those before it. */
  later(length: number, task: () => void): void {
    if (this.closed || (this.waiting.length === 0 && length < LEAST_DEFERRED)) task();
    else if (this.waiting.push(task) > MOST_WAITING) this.catchUp();
  }

  catchUp(): void {
    while (this.waiting.length > 0) {
      // Each task is dropped as it runs, and with it the formulas that only it needed.
      const tasks = this.waiting.reverse();
      this.waiting = [];
      while (tasks.length > 0) tasks.pop()?.();
    }
  }

  /** Ends the definition. What an update of the user's own computes later is no part of the model. */
  close(): void {
    this.catchUp();
    this.closed = true;
  }
}
