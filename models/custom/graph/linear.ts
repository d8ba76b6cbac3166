// Long lists of sums, held by columns. A million rows of a regression are then a few arrays of numbers.
import type { Term, Terms } from "./terms.ts";

/** Rows that are computed together, so that a matrix stored row by row stays in the cache. */
const BLOCK = 512;

/** Its i-th number is at `from + i · step`. With a step of 0 it is one number for all rows. */
export interface Column {
  readonly numbers: Float64Array;
  readonly from: number;
  readonly step: number;
}

/** One addend of every row: a weight times a part. `parts` has one for each row, or one for all. */
interface Addend {
  readonly weights: Column;
  readonly parts: readonly Term[];
}

const columnOf = (numbers: Float64Array): Column => ({
  numbers,
  from: 0,
  step: numbers.length > 1 ? 1 : 0,
});
export const repeated = (number: number): Column => columnOf(Float64Array.of(number));
export const entryOf = ({ numbers, from, step }: Column, row: number): number => numbers[from + row * step];
const isAll = (column: Column, number: number): boolean => column.step === 0 && entryOf(column, 0) === number;

/** Row i is offsets[i] + Σ weights[i] · parts[i], over the addends. With none, it is a list of known numbers. */
export class Linear {
  constructor(
    readonly length: number,
    readonly offsets: Column,
    readonly addends: readonly Addend[] = [],
  ) {}

  static ofNumbers(numbers: Float64Array): Linear {
    return new Linear(numbers.length, columnOf(numbers));
  }

  static ofTerms(length: number, parts: readonly Term[]): Linear {
    return parts.length === 1 && parts[0].isConstant
      ? new Linear(length, repeated(parts[0].number))
      : new Linear(length, repeated(0), [{ weights: repeated(1), parts }]);
  }

  /** A matrix of known numbers, by its columns, times a list. */
  static ofProduct(length: number, columns: readonly Column[], list: readonly Term[]): Linear {
    const addends = columns.map((weights, k) => ({ weights, parts: [list[k]] }));
    return new Linear(length, repeated(0), addends);
  }

  plus(other: Linear): Linear {
    const [a, b] = [this.offsets, other.offsets];
    const offsets = isAll(a, 0) ? b : isAll(b, 0) ? a : this.joined(a, b, (u, v) => u + v);
    return new Linear(this.length, offsets, [...this.addends, ...other.addends]);
  }

  times(factors: Column): Linear {
    const scaled = (column: Column): Column =>
      isAll(column, 0) ? column : isAll(column, 1) ? factors : this.joined(column, factors, (u, v) => u * v);
    const addends = this.addends.map(({ weights, parts }) => ({ weights: scaled(weights), parts }));
    return new Linear(this.length, scaled(this.offsets), addends);
  }

  offset(row: number): number {
    return entryOf(this.offsets, row);
  }

  /** A row as a term. Unless it is `shared`, it is made anew, and no equal one is looked for. */
  term(terms: Terms, row: number, shared = true): Term {
    const { addends } = this;
    if (addends.length === 0) return terms.constant(this.offset(row));
    return terms.sum(
      addends.map(({ parts }) => parts[parts.length > 1 ? row : 0]),
      addends.map(({ weights }) => entryOf(weights, row)),
      this.offset(row),
      shared,
    );
  }

  /** Writes the values of all the rows. A part with a weight of 0 is left out, as in a term. */
  values(x: Float64Array, out: Float64Array): void {
    for (let first = 0; first < this.length; first += BLOCK) {
      const end = Math.min(first + BLOCK, this.length);
      for (let row = first; row < end; row++) out[row] = this.offset(row);
      for (const { weights, parts } of this.addends) {
        const { numbers, from, step } = weights;
        const common = parts.length === 1 ? parts[0].value(x) : Number.NaN;
        if (Number.isFinite(common))
          for (let row = first; row < end; row++) out[row] += numbers[from + row * step] * common;
        else {
          for (let row = first; row < end; row++) {
            const weight = numbers[from + row * step];
            if (weight !== 0) out[row] += weight * parts[parts.length > 1 ? row : 0].value(x);
          }
        }
      }
    }
  }

  private joined(a: Column, b: Column, join: (a: number, b: number) => number): Column {
    const numbers = new Float64Array(a.step + b.step > 0 ? this.length : 1);
    for (let row = 0; row < numbers.length; row++) numbers[row] = join(entryOf(a, row), entryOf(b, row));
    return columnOf(numbers);
  }
}
