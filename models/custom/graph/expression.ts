import { range } from "../../../core/arrays.ts";
import { InputError, quote } from "../../../core/errors.ts";
import {
  commonShape,
  describeShape,
  elementName,
  type Shape,
  sizeOf,
  stretching,
  type Tensor,
} from "../../../core/tensor.ts";
import type { Operand, Symbolic } from "../../../distributions/declared/public.ts";
import { DefiniteMatrix } from "../../../distributions/vector/multivariate.ts";
import { causeOf, Elements, Holder, LONG_LIST, readOperand } from "./elements.ts";
import type { Graph } from "./graph.ts";
import { Linear, repeated } from "./linear.ts";
import { choleskyOf, inverseOf, MOST_FACTORED_ROWS } from "./matrices.ts";
import { NUMBER_SIZE } from "./size.ts";
import type { Term } from "./terms.ts";

/**
 * An array of numbers that depend on a model's unknowns. Operations work element by element, and stretch a
 * smaller array over a larger one as NumPy does. Indices count from 1.
 */
export interface Expression extends Symbolic {
  plus(other: Operand): Expression;
  minus(other: Operand): Expression;
  times(other: Operand): Expression;
  dividedBy(other: Operand): Expression;
  negated(): Expression;
  pow(exponent: Operand): Expression;
  sqrt(): Expression;
  exp(): Expression;
  log(): Expression;
  /** 1 / (1 + exp(−x)). */
  logistic(): Expression;
  /** Φ(x), the standard normal distribution function: the probability in a probit regression. */
  normalCdf(): Expression;
  /** Φ⁻¹(p), the inverse of `normalCdf`. */
  probit(): Expression;
  abs(): Expression;
  /** 1 where x ≥ 0, and 0 elsewhere. */
  step(): Expression;
  /** The smaller of this and another, element by element. With no other, the least along the last axis. */
  min(other?: Operand): Expression;
  /** The larger of this and another, element by element. With no other, the greatest along the last axis. */
  max(other?: Operand): Expression;
  /** The sum along the last axis. */
  sum(): Expression;
  /** log Σ exp(x) along the last axis, without overflow. */
  logSumExp(): Expression;
  /** The running sums along the last axis. */
  cumulativeSum(): Expression;
  /** The elements or rows `from` to `to`, counted from 1 and both included. By default it runs to the end. */
  slice(from: number, to?: number): Expression;
  /** The matrix product: of a matrix or a list, with a list or a matrix. */
  dot(other: Operand): Expression;
  transposed(): Expression;
  /** The inverse of a square matrix. */
  inverse(): Expression;
  /** The lower triangular L whose product with its transpose is this symmetric, positive definite matrix. */
  cholesky(): Expression;
  /** Elements or rows, by one index for each leading axis. An index is a number, a list, or a latent label. */
  at(...indices: Operand[]): Expression;
}

/** A sum of more columns than this is made row by row, which merges its equal parts. */
const MOST_ADDENDS = 256;
const MINUS_ONE = repeated(-1);

export class Formula extends Holder implements Expression, Tensor<Term> {
  readonly kind = "expression";
  readonly shape = this.elements.shape;

  get items(): readonly Term[] {
    return this.elements.items;
  }

  plus(other: Operand): Formula {
    return this.combine(
      "plus",
      other,
      (a, b) => this.terms.sum([a, b]),
      () => (a, b) => a.plus(b),
    );
  }

  minus(other: Operand): Formula {
    return this.combine(
      "minus",
      other,
      (a, b) => this.terms.sum([a, b], [1, -1]),
      () => (a, b) => a.plus(b.times(MINUS_ONE)),
    );
  }

  times(other: Operand): Formula {
    return this.multiply("times", other);
  }

  dividedBy(other: Operand): Formula {
    const place = this.place("dividedBy");
    const divisor = readOperand(this.scope, other, place);
    const inverses = this.made("dividedBy", divisor.shape, [divisor], (i) => {
      const term = divisor.item(i);
      if (term.isConstant && term.number === 0) throw new InputError(`In ${place}: a divisor is 0.`);
      return this.terms.power(term, -1);
    });
    return this.multiply("dividedBy", inverses);
  }

  negated(): Formula {
    return this.finite(this.multiply("negated", -1));
  }

  pow(exponent: Operand): Formula {
    return this.finite(this.combine("pow", exponent, (a, b) => this.terms.raise(a, b)));
  }

  sqrt(): Formula {
    return this.map("sqrt", (term) => this.terms.power(term, 0.5));
  }

  exp(): Formula {
    return this.map("exp", (term) => this.terms.apply("exp", term));
  }

  log(): Formula {
    return this.map("log", (term) => this.terms.apply("log", term));
  }

  logistic(): Formula {
    return this.map("logistic", (term) => this.terms.apply("logistic", term));
  }

  normalCdf(): Formula {
    return this.map("normalCdf", (term) => this.terms.apply("normalCdf", term));
  }

  probit(): Formula {
    return this.map("probit", (term) => this.terms.apply("probit", term));
  }

  abs(): Formula {
    return this.map("abs", (term) => this.terms.apply("abs", term));
  }

  step(): Formula {
    return this.map("step", (term) => this.terms.apply("step", term));
  }

  min(...others: (Operand | undefined)[]): Formula {
    const negated = (term: Term): Term => this.terms.sum([term], [-1]);
    return this.extreme("min", others, (parts) => negated(this.terms.reduce("max", parts.map(negated))));
  }

  max(...others: (Operand | undefined)[]): Formula {
    return this.extreme("max", others, (parts) => this.terms.reduce("max", parts));
  }

  sum(): Formula {
    return this.reduce("sum", (parts) => this.terms.sum(parts));
  }

  logSumExp(): Formula {
    return this.reduce("logSumExp", (parts) => this.terms.reduce("logSumExp", parts));
  }

  cumulativeSum(): Formula {
    const length = this.shape.at(-1) ?? 1;
    // The latest sum, which the next one extends. Known numbers add up to a number, so they cost one step each.
    let [reached, total] = [-1, this.terms.constant(0)];
    return this.made("cumulativeSum", this.shape, [this.elements], (position) => {
      const first = position - (position % length);
      if (reached < first || reached > position) [reached, total] = [first, this.elements.reused(first)];
      const added = this.run(reached + 1, position - reached);
      const number = added.reduce((sum, term) => (term.isConstant ? sum + term.number : sum), 0);
      const parts = [total, ...added.filter((term) => !term.isConstant)];
      [reached, total] = [position, this.terms.sum(parts, undefined, number)];
      return total;
    });
  }

  slice(from: number, to = this.shape[0]): Formula {
    const [length, ...inner] = this.shape;
    if (length === undefined)
      throw new InputError(`In ${this.place("slice")}: it is a single number, not a list.`);
    if (!(Number.isInteger(from) && Number.isInteger(to) && from >= 1 && from <= to && to <= length)) {
      throw new InputError(
        `In ${this.place("slice")}: give the first and the last position, in that order, as whole numbers from 1 to ${length}.`,
      );
    }
    const skipped = (from - 1) * sizeOf(inner);
    return this.made("slice", [to - from + 1, ...inner], [this.elements], (i) =>
      this.elements.reused(skipped + i),
    );
  }

  dot(other: Operand): Formula {
    const right = readOperand(this.scope, other, this.place("dot"));
    const inner = right.shape[0];
    if (inner === undefined || inner !== this.shape.at(-1) || right.shape.length > 2) {
      throw new InputError(
        `In ${this.place("dot")}: ${describeShape(this.shape)} cannot multiply ${describeShape(right.shape)}. ` +
          "The last length of the first must be the first length of the second.",
      );
    }
    const columns = right.shape[1] ?? 1;
    const shape = [...this.shape.slice(0, -1), ...right.shape.slice(1)];
    const left = this.elements;
    if (left.known && !right.known && columns === 1 && sizeOf(shape) >= LONG_LIST)
      return this.byColumns("dot", shape, () => Linear.ofProduct(sizeOf(shape), left.columns(), right.items));
    return this.made("dot", shape, [left, right], (position) => {
      const weights: number[] = [];
      const parts = range(inner).map((k) => {
        const a = left.reused(Math.floor(position / columns) * inner + k);
        const b = right.reused(k * columns + (position % columns));
        weights.push(a.isConstant ? a.number : b.isConstant ? b.number : 1);
        return a.isConstant ? b : b.isConstant ? a : this.terms.product(a, b);
      });
      return this.terms.sum(parts, weights);
    });
  }

  transposed(): Formula {
    const [rows, columns] = this.shape;
    if (this.shape.length === 2)
      return this.made("transposed", [columns, rows], [this.elements], (i) =>
        this.elements.reused((i % rows) * columns + Math.floor(i / rows)),
      );
    throw new InputError(`In ${this.place("transposed")}: it is ${describeShape(this.shape)}, not a matrix.`);
  }

  inverse(): Formula {
    const size = this.rowsOfSquare("inverse");
    const inverse = inverseOf(this.terms, this.items, size);
    if (inverse) return this.finite(this.made("inverse", this.shape, [this.elements], (i) => inverse[i]));
    throw new InputError(`In ${this.place("inverse")}: the matrix is singular. Check its values.`);
  }

  cholesky(): Formula {
    const size = this.rowsOfSquare("cholesky");
    const known = this.items.every((term) => term.isConstant);
    if (
      known &&
      !new DefiniteMatrix(size, false).read(
        this.items.map(({ number }) => number),
        0,
      )
    )
      throw new InputError(
        `In ${this.place("cholesky")}: the matrix is not symmetric and positive definite. Check its values.`,
      );
    const factor = choleskyOf(this.terms, this.items, size);
    return this.finite(this.made("cholesky", this.shape, [this.elements], (i) => factor[i]));
  }

  at(...given: Operand[]): Formula {
    const place = this.place("at");
    if (given.length === 0 || given.length > this.shape.length) {
      throw new InputError(
        `In ${place}: it is ${describeShape(this.shape)}, which cannot take ${given.length} indices.`,
      );
    }
    const indices = given.map((index, axis) => this.checkIndex(index, this.shape[axis], place));
    const outer = indices.reduce<Shape>((shape, index) => matched(shape, index.shape, place), []);
    const sources = indices.map(({ shape }) => stretching(shape, outer));
    const inner = this.shape.slice(given.length);
    const step = sizeOf(inner);
    return this.made("at", [...outer, ...inner], [this.elements, ...indices], (position) => {
      const choose = (axis: number, row: number): Term => {
        if (axis === indices.length) return this.elements.reused(row * step + (position % step));
        const index = indices[axis].reused(sources[axis](Math.floor(position / step)));
        const branch = (k: number): Term => choose(axis + 1, row * this.shape[axis] + k);
        return index.isConstant
          ? branch(index.number - 1)
          : this.terms.pick(index, range(this.shape[axis]).map(branch));
      };
      return choose(0, 0);
    });
  }

  /** `mu + 1` would otherwise go on in silence, as text. */
  [Symbol.toPrimitive](): never {
    throw new InputError(
      `${this.label} is an expression, and has no value yet. Write a.plus(b) and a.times(b) for a + b and a * b.`,
    );
  }

  private get terms(): Graph["terms"] {
    return this.scope.graph.terms;
  }

  private checkIndex(given: Operand, length: number, place: string): Elements {
    const index = readOperand(this.scope, given, place);
    const { nodeOf, size } = this.scope.graph;
    const check = (i: number): void => {
      const term = index.reused(i);
      if (term.isConstant && !(Number.isInteger(term.number) && term.number >= 1 && term.number <= length)) {
        const name = elementName(this.scope.keys.get(given) ?? "the index", index.shape, i);
        throw new InputError(
          `In ${place}: ${name} is ${term.number}. Give a whole number from 1 to ${length}; indices count from 1.`,
        );
      }
      for (const slot of term.slots) {
        const { classes, name } = nodeOf[slot].variable;
        if (!classes)
          throw new InputError(
            `In ${place}: ${quote(name)} cannot be an index. Only categorical and bernoulli variables can.`,
          );
        if (term.operation !== "slot" || (classes.first === 1 && classes.count <= length)) continue;
        const hint = classes.first === 0 ? ` Write ${name}.plus(1).` : "";
        throw new InputError(
          `In ${place}: ${quote(name)} runs from ${classes.first} to ${classes.first + classes.count - 1}, but the entries from 1 to ${length}.${hint}`,
        );
      }
    };
    size.later(index.size, () => {
      for (let i = 0; i < index.size; i++) check(i);
    });
    return index;
  }

  private rowsOfSquare(method: string): number {
    const [rows, columns] = this.shape;
    if (this.shape.length !== 2 || rows !== columns)
      throw new InputError(
        `In ${this.place(method)}: it is ${describeShape(this.shape)}, not a square matrix.`,
      );
    if (rows <= MOST_FACTORED_ROWS) return rows;
    throw new InputError(
      `In ${this.place(method)}: the matrix has ${rows} rows, and at most ${MOST_FACTORED_ROWS} are allowed. A multivariateNormal takes a larger covariance or precision as it is.`,
    );
  }

  private place(method: string): string {
    return `${this.label.length > 60 ? `${this.label.slice(0, 30)}…` : this.label}.${method}(…)`;
  }

  private made(
    method: string,
    shape: Shape,
    inputs: readonly Elements[],
    item: (position: number) => Term,
  ): Formula {
    const place = this.place(method);
    const known = inputs.every((input) => input.known);
    return new Formula(this.scope, place, Elements.from(this.scope.graph, place, shape, known, item));
  }

  private byColumns(method: string, shape: Shape, make: () => Linear): Formula {
    const { graph } = this.scope;
    const place = this.place(method);
    graph.size.add(NUMBER_SIZE * sizeOf(shape), place, causeOf(shape));
    return new Formula(this.scope, place, new Elements(graph, place, shape, false, make));
  }

  private map(method: string, change: (term: Term) => Term): Formula {
    return this.finite(this.made(method, this.shape, [this.elements], (i) => change(this.elements.item(i))));
  }

  /** Some elements in a row. */
  private run(from: number, length: number): Term[] {
    return range(length).map((i) => this.elements.reused(from + i));
  }

  /** Refuses a result in which a known number is infinite or NaN. */
  private finite(made: Formula): Formula {
    readOperand(this.scope, made, made.label);
    return made;
  }

  private reduce(method: string, join: (parts: readonly Term[]) => Term): Formula {
    const length = this.shape.at(-1) ?? 1;
    return this.made(method, this.shape.slice(0, -1), [this.elements], (i) =>
      join(this.run(i * length, length)),
    );
  }

  private extreme(
    method: string,
    others: readonly (Operand | undefined)[],
    join: (parts: readonly Term[]) => Term,
  ): Formula {
    if (others.length === 0) return this.reduce(method, join);
    if (others.length === 1) return this.combine(method, others[0] as Operand, (a, b) => join([a, b]));
    throw new InputError(
      `In ${this.place(method)}: give one value to compare with. For more, write a.${method}(b).${method}(c).`,
    );
  }

  private multiply(method: string, other: Operand): Formula {
    const scaled = (linear: Linear, { offsets }: Linear): Linear => {
      const copied = NUMBER_SIZE * linear.length * Math.max(linear.addends.length - 1, 0);
      this.scope.graph.size.add(copied, this.place(method), "Its weights");
      return linear.times(offsets);
    };
    return this.combine(
      method,
      other,
      (a, b) => this.terms.product(a, b),
      (right) => (right.known ? scaled : this.elements.known ? (a, b) => scaled(b, a) : undefined),
    );
  }

  /** `linearJoin` gives the same operation on columns, if with this other operand the result is linear. */
  private combine(
    method: string,
    other: Operand,
    join: (a: Term, b: Term) => Term,
    linearJoin?: (right: Elements) => ((a: Linear, b: Linear) => Linear) | undefined,
  ): Formula {
    const place = this.place(method);
    const operands = [this.elements, readOperand(this.scope, other, place)];
    const shape = matched(this.shape, operands[1].shape, place);
    const size = sizeOf(shape);
    const isLong = size >= LONG_LIST && operands.every((one) => one.size === 1 || one.size === size);
    const joinColumns = isLong && !operands.every(({ known }) => known) && linearJoin?.(operands[1]);
    if (joinColumns) {
      const columnsOf = (one: Elements): Linear =>
        one.linear(size).addends.length > MOST_ADDENDS ? Linear.ofTerms(size, one.items) : one.linear(size);
      return this.byColumns(method, shape, () => joinColumns(columnsOf(operands[0]), columnsOf(operands[1])));
    }
    const [first, second] = operands.map((one) => {
      const source = stretching(one.shape, shape);
      return (i: number): Term => (one.size === size ? one.item(i) : one.reused(source(i)));
    });
    return this.made(method, shape, operands, (i) => join(first(i), second(i)));
  }
}

function matched(a: Shape, b: Shape, place: string): Shape {
  const shape = commonShape(a, b);
  if (shape) return shape;
  throw new InputError(
    `In ${place}: ${describeShape(a)} does not match ${describeShape(b)}. Give them one size, or make one a single number.`,
  );
}
