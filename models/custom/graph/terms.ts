import { InputError } from "../../../core/errors.ts";
import { logistic, logSumExp, normalCdf, normalQuantile } from "../../../core/special.ts";

/** Functions of one part. `probit` is Φ⁻¹, `normalCdf` is Φ, and `step` is 1 from 0 up and 0 below. */
export type Unary = "exp" | "log" | "logistic" | "abs" | "step" | "probit" | "normalCdf";
/** Functions of any number of parts. */
export type Reduction = "max" | "logSumExp";
/** `power` has a fixed exponent, and `raise` has its second part as the exponent. */
export type Operation =
  "constant" | "slot" | "sum" | "product" | "power" | "raise" | "pick" | Unary | Reduction;

const NONE: readonly never[] = [];
/** Longer sums, such as the rows of a regression, rarely repeat and are not looked up. */
const LONGEST_SHARED = 4;
/** Only so many of the latest formulas are looked up, since each one's key takes as much memory as it does. */
const MOST_SHARED = 2 ** 17;
/** In a sum up to this long, a part is found faster by a search than by a map. */
const LONGEST_SEARCHED = 24;
/** What an operand adds to the size of a model, in which a term counts 1. */
export const OPERAND_SIZE = 0.1;
/** Where `compute` leaves its answer: a number returned from a recursive call would be allocated. */
const COMPUTED = new Float64Array(1);
/** A term higher than this remembers its value, so that what it shares with others is computed once. */
const HIGHEST_PLAIN = 8;
/** A term higher than this counts as a step of a recursion. */
const HIGHEST_FORMULA = 32;
/** Past either of these, a recursion written out in full would overflow the stack or take too long to search. */
const HIGHEST_UNFOLDED = 3000;
const LARGEST_UNFOLDED = 1e5;

/** Counts the changes to some slots. The steps of a recursion mostly read the same ones, and then share it. */
class Watch {
  private readonly seen: number[];
  private changes = 0;

  constructor(readonly slots: readonly number[]) {
    this.seen = slots.map(() => Number.NaN);
  }

  /** A number that stays the same only while the slots do. */
  version(x: Float64Array): number {
    const { slots, seen } = this;
    let changed = false;
    for (let i = 0; i < slots.length; i++) {
      if (Object.is(seen[i], x[slots[i]])) continue;
      seen[i] = x[slots[i]];
      changed = true;
    }
    return changed ? ++this.changes : this.changes;
  }
}

/**
 * A formula for one number, in terms of the model's values x. `number` is a constant's value, a slot's place
 * in x, a sum's offset or a power's exponent. A pick's first part says which of the others it is, from 1.
 */
export class Term {
  /** The most operations on a path down to a slot. */
  readonly height: number = 0;
  /** Its operations, with a shared part counted as often as it is used. */
  private readonly unfolded: number = 1;
  /** Whether there is a pick in it. */
  readonly picks: boolean;
  private found?: readonly number[];
  /** For a high term: its slots, their version when it was last computed, and its value then. */
  private readonly watch?: Watch;
  private version = -1;
  private last = 0;

  constructor(
    readonly id: number,
    readonly operation: Operation,
    readonly number: number,
    readonly parts: readonly Term[] = NONE,
    readonly weights: readonly number[] = NONE,
  ) {
    for (const part of parts) {
      this.height = Math.max(this.height, part.height + 1);
      this.unfolded = Math.min(this.unfolded + part.unfolded, LARGEST_UNFOLDED + 1);
    }
    this.picks = operation === "pick" || parts.some((part) => part.picks);
    // Found now, while those of its parts are known, since a recursion may be deeper than the call stack.
    if (this.height <= HIGHEST_PLAIN) return;
    const slots = slotsReadBy(parts);
    this.watch = parts.find(({ watch }) => watch?.slots.length === slots.length)?.watch ?? new Watch(slots);
    this.found = this.watch.slots;
  }

  get isRecursive(): boolean {
    return this.height > HIGHEST_FORMULA;
  }

  get canUnfold(): boolean {
    return !this.isRecursive || (this.height <= HIGHEST_UNFOLDED && this.unfolded <= LARGEST_UNFOLDED);
  }

  get isConstant(): boolean {
    return this.operation === "constant";
  }

  /** Equal for terms that are known to be the same formula. */
  get key(): string {
    return this.isConstant ? `${this.number}` : `#${this.id}`;
  }

  /** The places in x that it reads. */
  get slots(): readonly number[] {
    if (this.isConstant) return NONE;
    this.found ??= this.operation === "slot" ? [this.number] : slotsReadBy(this.parts);
    return this.found;
  }

  value(x: Float64Array): number {
    if (this.operation === "slot") return x[this.number | 0];
    if (this.operation === "constant") return this.number;
    if (this.height <= HIGHEST_PLAIN) this.compute(x);
    else if (!this.recall(x)) this.catchUp(x);
    return COMPUTED[0];
  }

  /** Gives the last value, if no slot of the term has changed since. */
  private recall(x: Float64Array): boolean {
    if (this.version !== this.watch?.version(x)) return false;
    COMPUTED[0] = this.last;
    return true;
  }

  /** Computes the high terms within this one that are out of date, from the bottom up and without recursion. */
  private catchUp(x: Float64Array): void {
    const pending: Term[] = [this];
    while (pending.length > 0) {
      const waiting = pending.length;
      const term = pending[waiting - 1];
      for (const part of term.parts) if (part.height > HIGHEST_PLAIN && !part.recall(x)) pending.push(part);
      if (pending.length > waiting) continue;
      term.compute(x);
      term.last = COMPUTED[0];
      term.version = (term.watch as Watch).version(x);
      pending.pop();
    }
  }

  private compute(x: Float64Array): void {
    const { parts, number, operation } = this;
    const first = parts[0].value(x);
    if (operation === "sum") {
      let total = number + this.weights[0] * first;
      for (let i = 1; i < parts.length; i++) total += this.weights[i] * parts[i].value(x);
      COMPUTED[0] = total;
    } else if (operation === "product") COMPUTED[0] = first * parts[1].value(x);
    else if (operation === "power")
      COMPUTED[0] = number === -0.5 ? 1 / Math.sqrt(first) : number === -1 ? 1 / first : first ** number;
    else if (operation === "exp") COMPUTED[0] = Math.exp(first);
    else if (operation === "log") COMPUTED[0] = Math.log(first);
    else if (operation === "logistic") COMPUTED[0] = logistic(first);
    else if (operation === "pick")
      COMPUTED[0] = first >= 1 ? (parts[first]?.value(x) ?? Number.NaN) : Number.NaN;
    else COMPUTED[0] = this.computeRare(first, x);
  }

  private computeRare(first: number, x: Float64Array): number {
    const { parts, operation } = this;
    if (operation === "abs") return Math.abs(first);
    if (operation === "step") return Number.isNaN(first) ? first : Number(first >= 0);
    if (operation === "probit") return normalQuantile(first);
    if (operation === "normalCdf") return normalCdf(first);
    if (operation === "raise") return first ** parts[1].value(x);
    const values = parts.map((part, i) => (i === 0 ? first : part.value(x)));
    return operation === "max" ? values.reduce((a, b) => Math.max(a, b)) : logSumExp(values);
  }
}

/** The places in x that any of the terms reads, each once. */
export function slotsReadBy(terms: readonly Term[]): number[] {
  const slots = new Set<number>();
  for (const term of terms) for (const slot of term.slots) slots.add(slot);
  return [...slots];
}

export function areSame(a: readonly Term[], b: readonly Term[]): boolean {
  return a.length === b.length && a.every((term, i) => term === b[i]);
}

const NO_VALUES = new Float64Array(0);

/** Makes the terms of one model. It folds constants, flattens sums, and gives equal formulas as one object. */
export class Terms {
  private count = 0;
  private readonly made = new Map<string, Term>();
  private readonly slots: Term[] = [];
  private operands = 0;
  /** The parts of the last sum. The rows of a regression hold one list of them. */
  private lastParts: readonly Term[] = NONE;

  /** Of all that was made so far. */
  get size(): number {
    return this.count + OPERAND_SIZE * this.operands;
  }

  constant(value: number): Term {
    return new Term(-1, "constant", value);
  }

  slot(place: number): Term {
    this.slots[place] ??= new Term(this.count++, "slot", place);
    return this.slots[place];
  }

  /** Σ weights[i] · parts[i]. Unless it is `shared`, an equal sum is not looked for. */
  sum(
    parts: readonly Term[],
    weights: readonly number[] = parts.map(() => 1),
    offset = 0,
    shared = true,
  ): Term {
    this.operands += parts.length;
    if (areSame(parts, this.lastParts) && parts.length > 1 && !weights.includes(0))
      return this.make("sum", offset, this.lastParts, weights.slice(), shared);
    const kept: Term[] = [];
    const keptWeights: number[] = [];
    let places: Map<Term, number> | undefined;
    const add = (part: Term, weight: number): void => {
      if (kept.length === LONGEST_SEARCHED) places ??= new Map(kept.map((term, place) => [term, place]));
      const place = places ? (places.get(part) ?? -1) : kept.indexOf(part);
      if (place >= 0) keptWeights[place] += weight;
      else {
        places?.set(part, kept.length);
        kept.push(part);
        keptWeights.push(weight);
      }
    };
    let constant = offset;
    for (let i = 0; i < parts.length; i++) {
      const part = parts[i];
      if (weights[i] === 0) continue;
      if (!part.isConstant && part.operation !== "sum") add(part, weights[i]);
      else {
        constant += weights[i] * part.number;
        this.operands += part.parts.length;
        for (let j = 0; j < part.parts.length; j++) add(part.parts[j], weights[i] * part.weights[j]);
      }
    }
    if (kept.length === 0) return this.constant(constant);
    if (kept.length === 1 && keptWeights[0] === 1 && constant === 0) return kept[0];
    // A list that grew has room to spare, and its copy has none.
    if (!areSame(kept, this.lastParts)) this.lastParts = kept.slice();
    return this.make("sum", constant, this.lastParts, keptWeights.slice(), shared);
  }

  product(a: Term, b: Term): Term {
    if (a.isConstant) return this.sum([b], [a.number]);
    return b.isConstant ? this.sum([a], [b.number]) : this.make("product", 0, a.id <= b.id ? [a, b] : [b, a]);
  }

  power(base: Term, exponent: number): Term {
    if (exponent === 0) return this.constant(1);
    return exponent === 1 ? base : this.make("power", exponent, [base]);
  }

  /** A fixed positive base gives an exponential, in which the planner can find a regression. */
  raise(base: Term, exponent: Term): Term {
    if (exponent.isConstant) return this.power(base, exponent.number);
    return base.isConstant && base.number > 0
      ? this.apply("exp", this.sum([exponent], [Math.log(base.number)]))
      : this.make("raise", 0, [base, exponent]);
  }

  apply(operation: Unary, argument: Term): Term {
    return this.make(operation, 0, [argument]);
  }

  reduce(operation: Reduction, parts: readonly Term[]): Term {
    return parts.length === 1 ? parts[0] : this.make(operation, 0, parts);
  }

  pick(index: Term, choices: readonly Term[]): Term {
    if (!index.isConstant) return this.make("pick", 0, [index, ...choices]);
    if (choices[index.number - 1]) return choices[index.number - 1];
    throw new InputError(
      `an index can be ${index.number}, but must be a whole number from 1 to ${choices.length}.`,
    );
  }

  /** The term with `value` in the place of a slot. `done` keeps the high terms, which may be reached by many paths. */
  substitute(term: Term, slot: number, value: number, done?: Map<Term, Term>): Term {
    if (term.height <= HIGHEST_PLAIN) return this.rebuild(term, slot, value);
    const known = done ?? new Map<Term, Term>();
    if (!known.has(term)) known.set(term, this.rebuild(term, slot, value, known));
    return known.get(term) as Term;
  }

  private rebuild(term: Term, slot: number, value: number, done?: Map<Term, Term>): Term {
    if (term.operation === "slot") return term.number === slot ? this.constant(value) : term;
    if (term.isConstant || (term.height > HIGHEST_PLAIN && !term.slots.includes(slot))) return term;
    if (term.operation === "pick") {
      const index = this.substitute(term.parts[0], slot, value, done);
      if (index.isConstant) return this.substitute(this.pick(index, term.parts.slice(1)), slot, value, done);
    }
    const parts = term.parts.map((part) => this.substitute(part, slot, value, done));
    if (parts.every((part, i) => part === term.parts[i])) return term;
    if (term.operation === "sum") return this.sum(parts, term.weights, term.number);
    return term.operation === "product"
      ? this.product(parts[0], parts[1])
      : this.make(term.operation, term.number, parts);
  }

  private make(
    operation: Operation,
    number: number,
    parts: readonly Term[],
    weights?: readonly number[],
    shared = true,
  ): Term {
    if (operation !== "sum") this.operands += parts.length;
    const term = new Term(this.count++, operation, number, parts, weights);
    if (parts.every((part) => part.isConstant)) return this.constant(term.value(NO_VALUES));
    if (!shared || parts.length > LONGEST_SHARED) return term;
    const key = `${operation} ${number} ${parts.map((part) => part.key)} ${weights ?? ""}`;
    const equal = this.made.get(key);
    if (equal) return equal;
    if (this.made.size === MOST_SHARED) this.made.clear();
    this.made.set(key, term);
    return term;
  }
}
