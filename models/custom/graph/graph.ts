import { elementName, type Shape } from "../../../core/tensor.ts";
import type { Layout } from "../../../distributions/declared/layout.ts";
import type { Density } from "../../../distributions/number/law.ts";
import type { OwnUpdate } from "../updates/own.ts";
import type { Linear } from "./linear.ts";
import { Size } from "./size.ts";
import { type Term, Terms } from "./terms.ts";

/** What one call of `latent` or `observe` declares. Its numbers lie in x from `start` on, row by row. */
export interface Variable {
  readonly name: string;
  readonly observed: boolean;
  /** The key of the data that it observes, or of each column, if it was handed them unchanged. */
  readonly source?: string | readonly string[];
  readonly layout: Layout<Term>;
  readonly shape: Shape;
  readonly start: number;
  readonly size: number;
  readonly nodes: Node[];
  /** For work on one node at a time. */
  readonly density: Density;
  readonly truncated: boolean;
  readonly ordered: boolean;
  readonly discrete: boolean;
  /** For labels: the first value, and how many there are. */
  readonly classes?: { readonly first: number; readonly count: number };
  /** For a Markov chain: each sequence's initial probabilities, then its transitions. */
  readonly sequences?: readonly (readonly Term[])[];
  /** For the mean of a normal–Wishart pair: its precision, and the weight of each node's prior. */
  readonly pairing?: { readonly precision: Variable; readonly weights: readonly Term[] };
  /** Whether EM maximizes over it or averages over it. */
  readonly role: "parameter" | "latent";
  /** For a long normal regression, whose nodes make their terms on demand: its means, and the sd of each row or of all. */
  readonly rows?: { readonly means: Linear; readonly sds: readonly Term[] };
  readonly initial?: readonly number[];
}

/** One draw from a distribution: a number, a vector or a matrix, at `at` in x. */
export interface Node {
  readonly variable: Variable;
  readonly at: number;
  readonly terms: readonly Term[];
}

/** A row of a long normal regression. Its mean is held by columns, and is a new term whenever it is asked for. */
export class RegressionRow implements Node {
  constructor(
    readonly variable: Variable,
    readonly at: number,
  ) {}

  get terms(): readonly Term[] {
    return this.variable.layout.parametersAt(this.at - this.variable.start);
  }
}

export interface Derived {
  readonly name: string;
  readonly shape: Shape;
  readonly terms: readonly Term[];
}

export interface Override {
  readonly variables: readonly Variable[];
  readonly update: "slice" | "nuts" | OwnUpdate;
}

/** A model applied to data. Every variable reads only those before it. */
export class Graph {
  readonly terms = new Terms();
  readonly size = new Size(this.terms);
  readonly variables: Variable[] = [];
  readonly derived: Derived[] = [];
  readonly overrides: Override[] = [];
  /** The levels of each call of `levels`. */
  readonly levels: (readonly string[])[] = [];
  /** By slot: the observed value, or NaN for an unknown. */
  readonly given: number[] = [];
  readonly nodeOf: Node[] = [];

  isUnknown(slot: number): boolean {
    return Number.isNaN(this.given[slot]);
  }

  unknownsOf({ at, variable }: Node): number[] {
    const slots: number[] = [];
    for (let slot = at; slot < at + variable.density.size; slot++) if (this.isUnknown(slot)) slots.push(slot);
    return slots;
  }

  nameOf(slot: number): string {
    const { name, shape, start } = this.nodeOf[slot].variable;
    return elementName(name, shape, slot - start);
  }
}

/** `y[3]`, for a number, or for the third of several vectors. */
export function nodeName({ variable, at }: Node): string {
  const { name, shape, layout, start, density } = variable;
  return elementName(name, shape.slice(0, shape.length - layout.event.length), (at - start) / density.size);
}

/** Sets the variable's own density to a node's parameters, and returns its constant. */
export function prepareNode({ variable, terms }: Node, x: Float64Array): number {
  for (let i = 0; i < terms.length; i++) variable.density.parameters[i] = terms[i].value(x);
  return variable.density.prepare();
}

export function nodeLogDensity(node: Node, x: Float64Array): number {
  const constant = prepareNode(node, x);
  return constant === -Infinity ? constant : constant + node.variable.density.kernel(x, node.at);
}

/** Whether a node's parameters are all known. */
export const isFixed = ({ terms }: Node): boolean => terms.every((term) => term.isConstant);

/** Whether `m.factor` declared it. It is then observed, but has no values to draw or predict. */
export const isFactor = ({ layout }: Variable): boolean => layout.name === "factor";

/** The length of the lists that an ordering or a Markov chain runs along. */
export function runLength({ shape }: Variable): number {
  return shape[shape.length - 1];
}

/** Under EM: how many numbers are maximized over. */
export function freeParameters({ role, layout, nodes, size }: Variable): number {
  const [rows] = layout.event;
  if (role !== "parameter") return 0;
  if (layout.name === "wishart") return (nodes.length * rows * (rows + 1)) / 2;
  if (layout.name === "lkj") return (nodes.length * rows * (rows - 1)) / 2;
  return layout.name === "dirichlet" ? size - nodes.length : size;
}
