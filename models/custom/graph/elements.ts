// What an expression holds, and how the numbers and lists that a user gives are read into that.
import { range } from "../../../core/arrays.ts";
import { InputError, quote } from "../../../core/errors.ts";
import {
  describeShape,
  elementName,
  firstLeaf,
  readNumbers,
  readTensor,
  type Shape,
  sizeOf,
  type Tensor,
} from "../../../core/tensor.ts";
import type { Graph } from "./graph.ts";
import { type Column, entryOf, Linear } from "./linear.ts";
import { NUMBER_SIZE } from "./size.ts";
import type { Term } from "./terms.ts";

/** From this length on, a list of sums is held by columns. */
export const LONG_LIST = 10_000;
/** From this length on, known numbers are held as numbers. */
const FEWEST_NUMBERS = 16;

/** The graph that is being declared, and the names of the data's lists, for messages. */
export interface Scope {
  readonly graph: Graph;
  readonly keys: Map<unknown, string>;
}

type Content = readonly Term[] | Linear;

/** An array of terms. Its shape is there at once, and its content when it is first needed. */
export class Elements implements Tensor<Term> {
  readonly size: number;
  private made?: Content;
  /** Its terms, once they were all asked for. */
  private listed?: readonly Term[];

  /** `known` says that no element depends on an unknown. */
  constructor(
    protected readonly graph: Graph,
    protected readonly place: string,
    readonly shape: Shape,
    readonly known: boolean,
    content: Content | (() => Content),
  ) {
    this.size = sizeOf(shape);
    if (typeof content !== "function") this.made = content;
    else
      graph.size.later(this.size, () => {
        this.made = content();
      });
  }

  /** Counts an array towards the model's size, and makes it from its elements in due course. */
  static from(
    graph: Graph,
    place: string,
    shape: Shape,
    known: boolean,
    item: (position: number) => Term,
  ): Elements {
    const size = sizeOf(shape);
    const plain = known && size >= FEWEST_NUMBERS;
    graph.size.add(plain ? NUMBER_SIZE * size : size, place, causeOf(shape));
    return new Elements(graph, place, shape, known, () => {
      if (!plain) return graph.size.list(size, place, item);
      graph.size.foresee(size, place, item);
      const numbers = new Float64Array(size);
      for (let position = 0; position < size; position++) numbers[position] = item(position).number;
      return Linear.ofNumbers(numbers);
    });
  }

  get content(): Content {
    if (!this.made) this.graph.size.catchUp();
    return this.made as Content;
  }

  get items(): readonly Term[] {
    const { content, graph, size, place } = this;
    if (!(content instanceof Linear)) return content;
    if (!this.listed) graph.size.add(size, place, causeOf(this.shape));
    this.listed ??= graph.size.list(size, place, (position) => this.item(position));
    return this.listed;
  }

  /** One element, without making the others. */
  item(position: number): Term {
    const content = this.listed ?? this.content;
    return content instanceof Linear ? content.term(this.graph.terms, position) : content[position];
  }

  /** For elements that are read many times: a sum is then made once, and a known number is never kept as a term. */
  reused(position: number): Term {
    return this.known ? this.item(position) : this.items[position];
  }

  /** By columns, as a list of `length`. It must have that many elements, or one. */
  linear(length = this.size): Linear {
    const { content } = this;
    if (content instanceof Linear) return content;
    return this.known && length === this.size
      ? Linear.ofNumbers(Float64Array.from(content, ({ number }) => number))
      : Linear.ofTerms(length, content);
  }

  /** Of known numbers: those at each position of the last axis. */
  columns(): Column[] {
    const { numbers, from, step } = this.linear().offsets;
    const width = this.shape[this.shape.length - 1];
    return range(width).map((k) => ({ numbers, from: from + k * step, step: step * width }));
  }

  /** The first position of a known number that fails a test, or −1. */
  findNumber(isWrong: (number: number) => boolean): number {
    const { content } = this;
    if (!(content instanceof Linear))
      return content.findIndex((term) => term.isConstant && isWrong(term.number));
    for (let position = 0; position < this.size; position++)
      if (isWrong(content.offset(position)) && this.item(position).isConstant) return position;
    return -1;
  }
}

/** Lists of known numbers as the columns of a matrix. A product reads them as they are, and all else a copy. */
export class KnownColumns extends Elements {
  private joined?: Linear;

  constructor(
    graph: Graph,
    place: string,
    rows: number,
    private readonly lists: readonly Elements[],
  ) {
    super(graph, place, [rows, lists.length], true, []);
  }

  override get content(): Content {
    if (this.joined) return this.joined;
    const { graph, place, shape, size } = this;
    graph.size.add(NUMBER_SIZE * size, place, causeOf(shape));
    const columns = this.columns();
    const numbers = new Float64Array(size);
    for (let i = 0; i < size; i++) numbers[i] = entryOf(columns[i % shape[1]], Math.floor(i / shape[1]));
    this.joined = Linear.ofNumbers(numbers);
    return this.joined;
  }

  override columns(): Column[] {
    return this.lists.map((list) => list.linear().offsets);
  }
}

/** For the message that a model is too large. */
export function causeOf(shape: Shape): string {
  return `This, ${describeShape(shape)},`;
}

/** An expression as `readOperand` sees it. */
export abstract class Holder {
  constructor(
    readonly scope: Scope,
    /** How the user would know it, such as `mu.plus(…)`. */
    readonly label: string,
    readonly elements: Elements,
  ) {}
}

function readElements(scope: Scope, given: unknown, place: string): Elements {
  const { graph } = scope;
  const isOwn = (value: unknown): value is Holder => value instanceof Holder && value.scope === scope;
  if (isOwn(given)) return given.elements;
  const first = firstLeaf(given);
  const shape = isOwn(first.leaf) ? [...first.shape, ...first.leaf.elements.shape] : first.shape;
  graph.size.add(NUMBER_SIZE * sizeOf(shape), place, causeOf(shape));
  const numbers = !isOwn(first.leaf) && sizeOf(shape) >= FEWEST_NUMBERS && readNumbers(given, shape);
  if (numbers) return new Elements(graph, place, shape, true, Linear.ofNumbers(numbers));
  const { items } = readTensor(given, place, (value): Tensor<Term> => {
    if (isOwn(value)) return value.elements;
    if (typeof value === "number" || typeof value === "boolean" || value === null)
      return { shape: [], items: [graph.terms.constant(Number(value ?? Number.NaN))] };
    if (typeof value === "string") {
      const key = scope.keys.get(given);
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
  const known = items.every((term) => term.isConstant);
  return new Elements(graph, place, shape, known, items);
}

/** Reads numbers, expressions and lists of them. With `gaps`, a missing value is the constant NaN. */
export function readOperand(scope: Scope, given: unknown, place: string, gaps = false): Elements {
  const elements = readElements(scope, given, place);
  const label = scope.keys.get(given) ?? (given instanceof Holder ? given.label : "the value");
  scope.graph.size.later(elements.size, () => {
    const wrong = elements.findNumber(
      (number) => !Number.isFinite(number) && !(gaps && Number.isNaN(number)),
    );
    if (wrong < 0) return;
    const name = elementName(label, elements.shape, wrong);
    throw new InputError(
      Number.isNaN(elements.item(wrong).number)
        ? `In ${place}: ${name} is missing or not a number. Fill it in, or give it a distribution with m.observe and use what that returns.`
        : `In ${place}: ${name} is infinite. Give a finite number.`,
    );
  });
  return elements;
}
