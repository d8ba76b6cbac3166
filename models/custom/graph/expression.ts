import { range } from "../../../core/arrays.ts";
import { InputError, quote } from "../../../core/errors.ts";
import {
  commonShape,
  describeShape,
  elementName,
  readTensor,
  type Shape,
  sizeOf,
  stretching,
  type Tensor,
} from "../../../core/tensor.ts";
import type { Operand, Symbolic } from "../../../distributions/declared/public.ts";
import { DefiniteMatrix } from "../../../distributions/vector/multivariate.ts";
import type { Graph } from "./graph.ts";
import { choleskyOf, inverseOf, MOST_FACTORED_ROWS } from "./matrices.ts";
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

/** The graph that is being declared, and the names of the data's lists, for messages. */
export interface Scope {
  readonly graph: Graph;
  readonly keys: Map<unknown, string>;
}

/** Reads numbers, expressions and lists of them. With `gaps`, a missing value is the constant NaN. */
export function readOperand(scope: Scope, given: unknown, place: string, gaps = false): Tensor<Term> {
  const { terms } = scope.graph;
  const key = scope.keys.get(given);
  const tensor = readTensor(given, place, (value): Tensor<Term> => {
    if (value instanceof Formula && value.scope === scope) return value;
    if (typeof value === "number" || typeof value === "boolean" || value === null) {
      return { shape: [], items: [terms.constant(Number(value ?? Number.NaN))] };
    }
    if (typeof value === "string") {
      throw new InputError(
        `In ${place}: ${key ? `${quote(key)} holds` : "there is"} the text ${quote(value)}. Give numbers; m.levels numbers the values of a column of text.`,
      );
    }
    const found =
      value === undefined
        ? "undefined"
        : (value as { restrictions?: object }).restrictions
          ? "a distribution (declare it with m.latent first)"
          : "something else";
    throw new InputError(`In ${place}: expected numbers or an expression of this model, but found ${found}.`);
  });
  const wrong = tensor.items.findIndex(
    ({ isConstant, number }) => isConstant && !Number.isFinite(number) && !(gaps && Number.isNaN(number)),
  );
  if (wrong < 0) return tensor;
  const name = elementName(
    key ?? (given instanceof Formula ? given.label : "the value"),
    tensor.shape,
    wrong,
  );
  throw new InputError(
    Number.isNaN(tensor.items[wrong].number)
      ? `In ${place}: ${name} is missing or not a number. Fill it in, or give it a distribution with m.observe and use what that returns.`
      : `In ${place}: ${name} is infinite. Give a finite number.`,
  );
}

export class Formula implements Expression, Tensor<Term> {
  readonly kind = "expression";

  constructor(
    readonly scope: Scope,
    /** How the user would know it, such as `mu.plus(…)`. */
    readonly label: string,
    readonly shape: Shape,
    readonly items: readonly Term[],
  ) {}

  plus(other: Operand): Formula {
    return this.combine("plus", other, (a, b) => this.terms.sum([a, b]));
  }

  minus(other: Operand): Formula {
    return this.combine("minus", other, (a, b) => this.terms.sum([a, b], [1, -1]));
  }

  times(other: Operand): Formula {
    return this.combine("times", other, (a, b) => this.terms.product(a, b));
  }

  dividedBy(other: Operand): Formula {
    return this.combine("dividedBy", other, (a, b) => {
      if (b.isConstant && b.number === 0)
        throw new InputError(`In ${this.place("dividedBy")}: a divisor is 0.`);
      return this.terms.product(a, this.terms.power(b, -1));
    });
  }

  negated(): Formula {
    return this.map("negated", (term) => this.terms.sum([term], [-1]));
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
    return this.made("cumulativeSum", this.shape, (i) =>
      this.terms.sum(this.items.slice(i - (i % length), i + 1)),
    );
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
    return this.made("slice", [to - from + 1, ...inner], (i) => this.items[skipped + i]);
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
    const steps = range(inner);
    return this.made("dot", [...this.shape.slice(0, -1), ...right.shape.slice(1)], (position) => {
      const weights: number[] = [];
      const parts = steps.map((k) => {
        const a = this.items[Math.floor(position / columns) * inner + k];
        const b = right.items[k * columns + (position % columns)];
        weights.push(a.isConstant ? a.number : b.isConstant ? b.number : 1);
        return a.isConstant ? b : b.isConstant ? a : this.terms.product(a, b);
      });
      return this.terms.sum(parts, weights);
    });
  }

  transposed(): Formula {
    const [rows, columns] = this.shape;
    if (this.shape.length === 2)
      return this.made(
        "transposed",
        [columns, rows],
        (i) => this.items[(i % rows) * columns + Math.floor(i / rows)],
      );
    throw new InputError(`In ${this.place("transposed")}: it is ${describeShape(this.shape)}, not a matrix.`);
  }

  inverse(): Formula {
    const inverse = inverseOf(this.terms, this.items, this.rowsOfSquare("inverse"));
    if (inverse) return this.finite(this.made("inverse", this.shape, (i) => inverse[i]));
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
    return this.finite(this.made("cholesky", this.shape, (i) => factor[i]));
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
    return this.made("at", [...outer, ...inner], (position) => {
      const choose = (axis: number, row: number): Term => {
        if (axis === indices.length) return this.items[row * step + (position % step)];
        const index = indices[axis].items[sources[axis](Math.floor(position / step))];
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

  private checkIndex(given: Operand, length: number, place: string): Tensor<Term> {
    const index = readOperand(this.scope, given, place);
    const { nodeOf } = this.scope.graph;
    index.items.forEach((term, i) => {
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

  private made(method: string, shape: Shape, item: (position: number) => Term): Formula {
    return new Formula(this.scope, this.place(method), shape, range(sizeOf(shape)).map(item));
  }

  private map(method: string, change: (term: Term) => Term): Formula {
    return this.finite(this.made(method, this.shape, (i) => change(this.items[i])));
  }

  /** Refuses a result in which a known number is infinite or NaN. */
  private finite(made: Formula): Formula {
    readOperand(this.scope, made, made.label);
    return made;
  }

  private reduce(method: string, join: (parts: readonly Term[]) => Term): Formula {
    const length = this.shape.at(-1) ?? 1;
    return this.made(method, this.shape.slice(0, -1), (i) =>
      join(this.items.slice(i * length, (i + 1) * length)),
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

  private combine(method: string, other: Operand, join: (a: Term, b: Term) => Term): Formula {
    const right = readOperand(this.scope, other, this.place(method));
    const shape = matched(this.shape, right.shape, this.place(method));
    const [first, second] = [stretching(this.shape, shape), stretching(right.shape, shape)];
    return this.made(method, shape, (i) => join(this.items[first(i)], right.items[second(i)]));
  }
}

function matched(a: Shape, b: Shape, place: string): Shape {
  const shape = commonShape(a, b);
  if (shape) return shape;
  throw new InputError(
    `In ${place}: ${describeShape(a)} does not match ${describeShape(b)}. Give them one size, or make one a single number.`,
  );
}
