// Coordinates without bounds for the values of continuous nodes.
import { range } from "../../../core/arrays.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import { type Node, runLength } from "../graph/graph.ts";
import { choleskyOf } from "../graph/matrices.ts";
import type { Network } from "../graph/network.ts";
import type { Term, Terms } from "../graph/terms.ts";

/** Some slots as formulas in new coordinates, and the way back. */
export class Chart {
  /** The coordinates, as slots beyond the end of x. */
  readonly inputs: Term[] = [];
  /** Each coordinate as a formula in x. */
  readonly inverses: Term[] = [];
  readonly definitions = new Map<number, Term>();
  /** They add up to the log of the determinant of d slots / d coordinates. */
  readonly logJacobians: Term[] = [];
  /** How many coordinates belong to the nodes. Any that are added later are held fixed. */
  readonly size: number;
  private readonly terms: Terms;

  /** The `plain` slots are their own coordinates. */
  constructor(
    private readonly network: Network,
    nodes: readonly Node[],
    plain: readonly number[] = [],
  ) {
    this.terms = network.graph.terms;
    this.addPlain(plain);
    for (const node of nodes) {
      const { density, layout } = node.variable;
      if (density instanceof ScalarDensity) this.addNumber(node);
      else if (density.space === "simplex") this.addSimplex(node.at, density.size);
      else if (density.space) this.addMatrix(node.at, layout.event[0], density.space === "correlation");
      else this.addPlain(network.graph.unknownsOf(node));
    }
    this.size = this.inputs.length;
  }

  /** A new coordinate, whose value at x is `inverse`. */
  coordinate(inverse: Term): Term {
    const input = this.terms.slot(this.network.x.length + this.inputs.length);
    this.inputs.push(input);
    this.inverses.push(inverse);
    return input;
  }

  private addPlain(slots: readonly number[]): void {
    for (const slot of slots) this.definitions.set(slot, this.coordinate(this.terms.slot(slot)));
  }

  /** x = a + (b − a) logistic u, a + exp u, b − exp u or u, as the bounds a and b exist. */
  private addNumber(node: Node): void {
    const { terms } = this;
    const [lower, upper] = boundsOf(terms, node);
    const value = terms.slot(node.at);
    const logGap = (a: Term, b: Term): Term => terms.apply("log", terms.sum([a, b], [1, -1]));
    if (lower && upper) {
      const free = this.coordinate(terms.sum([logGap(value, lower), logGap(upper, value)], [1, -1]));
      const [share, rest] = [free, terms.sum([free], [-1])].map((term) => terms.apply("logistic", term));
      this.definitions.set(
        node.at,
        terms.sum([lower, terms.product(terms.sum([upper, lower], [1, -1]), share)]),
      );
      this.logJacobians.push(logGap(upper, lower), terms.apply("log", terms.product(share, rest)));
      return;
    }
    const bound = lower ?? upper;
    const free = this.coordinate(lower ? logGap(value, lower) : upper ? logGap(upper, value) : value);
    this.definitions.set(
      node.at,
      bound ? terms.sum([bound, terms.apply("exp", free)], [1, lower ? 1 : -1]) : free,
    );
    if (bound) this.logJacobians.push(free);
  }

  /** x = softmax(u, 0), with the determinant Π xₖ. */
  private addSimplex(at: number, size: number): void {
    const { terms } = this;
    const logs = range(size).map((k) => terms.apply("log", terms.slot(at + k)));
    const free = logs.map((log, k) =>
      k < size - 1 ? this.coordinate(terms.sum([log, logs[size - 1]], [1, -1])) : terms.constant(0),
    );
    const total = terms.reduce("logSumExp", free);
    for (const [k, own] of free.entries()) {
      const log = terms.sum([own, total], [1, -1]);
      this.definitions.set(at + k, terms.apply("exp", log));
      this.logJacobians.push(log);
    }
  }

  /**
   * X = L Lᵀ, where row i of L, from 0, is sᵢ (uᵢ₀, …, uᵢᵢ₋₁, 1). For a correlation matrix sᵢ gives the row the length 1,
   * and the determinant is Π sᵢ^(d + 1). Otherwise log sᵢ is a coordinate too, and the determinant is 2ᵈ times that.
   */
  private addMatrix(at: number, size: number, correlation: boolean): void {
    const { terms } = this;
    const current = choleskyOf(
      terms,
      range(size * size).map((cell) => terms.slot(at + cell)),
      size,
    );
    const rows = range(size).map((i) => {
      const pivot = current[i * size + i];
      const free = range(i).map((k) =>
        this.coordinate(terms.product(current[i * size + k], terms.power(pivot, -1))),
      );
      const squares = terms.sum(
        free.map((term) => terms.power(term, 2)),
        undefined,
        1,
      );
      const log = correlation
        ? terms.sum([terms.apply("log", squares)], [-0.5])
        : this.coordinate(terms.apply("log", pivot));
      const scale = terms.apply("exp", log);
      this.logJacobians.push(terms.sum([log], [size + 1], correlation ? 0 : Math.LN2));
      return [...free.map((term) => terms.product(term, scale)), scale];
    });
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        const cell =
          correlation && i === j
            ? terms.constant(1)
            : terms.sum(rows[j].map((term, k) => terms.product(term, rows[i][k])));
        this.definitions.set(at + i * size + j, cell).set(at + j * size + i, cell);
      }
    }
  }
}

/** The ends of a number's support. An infinite one is left out. In an ordered list, a number is the next one's lower bound. */
function boundsOf(terms: Terms, node: Node): (Term | undefined)[] {
  const density = node.variable.density as ScalarDensity;
  const { bounds } = density.law;
  if (bounds?.some((i) => !node.terms[i].isConstant)) return bounds.map((i) => node.terms[i]);
  for (const i of bounds ?? []) density.parameters[i] = node.terms[i].number;
  const [lower, upper] = density
    .support()
    .map((end) => (Number.isFinite(end) ? terms.constant(end) : undefined));
  const { ordered, start } = node.variable;
  const follows = ordered && (node.at - start) % runLength(node.variable) > 0;
  return [follows ? terms.slot(node.at - 1) : lower, upper];
}
