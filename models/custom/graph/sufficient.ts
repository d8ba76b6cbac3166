// The sufficient statistics of a normal regression, as a few rows that stand in for many.
import type { Graph, Node, Variable } from "./graph.ts";
import { Group } from "./group.ts";
import type { Term } from "./terms.ts";

/** Fewer rows gain little. Their values stay in x alone, where a test of a sampler may draw them anew. */
const FEWEST_ROWS = 25;
const UNIT = [1];

/** The residual `target` − Σ weights · parts. */
interface Row {
  readonly parts: readonly Term[];
  readonly weights: readonly number[];
  readonly target: number;
}

/** An update visits a row once for each of its parts, and computes all of them at each visit. */
const workOf = (parts: number): number => (parts + 2) ** 2;

/** √(a² + b²). Math.hypot is slow, and is needed only where the squares would overflow or vanish. */
function hypot(a: number, b: number): number {
  const length = Math.sqrt(a * a + b * b);
  return length > 1e-140 && length < 1e140 ? length : Math.hypot(a, b);
}

/**
 * Rotates `row`, whose last number is its target, into the upper triangle R by Givens rotations, so that
 * RᵀR grows by rowᵀrow. Returns what is left of the target, or undefined if the row filled an empty one of R.
 */
function rotateInto(triangle: Float64Array[], row: Float64Array): number | undefined {
  const width = row.length - 1;
  for (let j = 0; j < width; j++) {
    if (row[j] === 0) continue;
    const upper = triangle[j];
    if (!upper) {
      triangle[j] = row.slice();
      return undefined;
    }
    const length = hypot(upper[j], row[j]);
    const cos = upper[j] / length;
    const sin = row[j] / length;
    upper[j] = length;
    row[j] = 0;
    for (let k = j + 1; k <= width; k++) {
      const above = upper[k];
      upper[k] = cos * above + sin * row[k];
      row[k] = cos * row[k] - sin * above;
    }
  }
  return row[width];
}

/**
 * A sparse QR factorization of [X | y − offset], for rows that share one sd. Since
 *
 *   ‖y − offset − Xθ‖² = ‖z − Rθ‖² + RSS
 *
 * for any values θ of the parts of the means, the rows of R and one residual have the density of all the rows.
 * Parts are eliminated from the rarest up, which keeps R sparse: the rows of one subject give a row for each of
 * its own effects, and hand the rest on to the effects that all share. Rows that would fill R in stay as they are.
 */
class Reduction {
  readonly kept: Node[] = [];
  readonly rows: Row[] = [];
  /** How many rows have become residuals, and the root of their sum of squares. */
  residuals = 0;
  norm = 0;
  private readonly ranks: Map<Term, number>;
  /** By rank: the rows in which that part is the rarest. */
  private readonly fronts: (Node | Row)[][];

  constructor(
    private readonly given: ArrayLike<number>,
    nodes: readonly Node[],
  ) {
    const counts = new Map<Term, number>();
    for (const node of nodes)
      for (const part of this.rowOf(node).parts) counts.set(part, (counts.get(part) ?? 0) + 1);
    this.ranks = new Map([...counts].sort((a, b) => a[1] - b[1]).map(([part], rank) => [part, rank]));
    this.fronts = new Array(counts.size);
    for (const node of nodes) this.enter(node);
    this.fronts.forEach((front) => {
      this.eliminate(front);
    });
  }

  private rowOf(entry: Node | Row): Row {
    if ("target" in entry) return entry;
    const [mean] = entry.terms;
    const value = this.given[entry.at];
    return mean.operation === "sum" || mean.isConstant
      ? { parts: mean.parts, weights: mean.weights, target: value - mean.number }
      : { parts: [mean], weights: UNIT, target: value };
  }

  private rankOf(part: Term): number {
    return this.ranks.get(part) as number;
  }

  private enter(entry: Node | Row): void {
    const { parts, target } = this.rowOf(entry);
    const rank = parts.reduce((least, part) => Math.min(least, this.rankOf(part)), Infinity);
    if (parts.length === 0) this.addResidual(target);
    else if (!this.fronts[rank]?.push(entry)) this.fronts[rank] = [entry];
  }

  private addResidual(residual: number): void {
    this.residuals++;
    this.norm = hypot(this.norm, residual);
  }

  /** The parts of a front's rows from the rarest up, if their triangle is less work than they are. */
  private columnsOf(front: readonly (Node | Row)[]): Term[] | undefined {
    const union = new Set<Term>();
    let saved = 0;
    for (const entry of front) {
      const { parts } = this.rowOf(entry);
      for (const part of parts) union.add(part);
      saved += workOf(parts.length);
    }
    for (let j = 0; j < Math.min(front.length, union.size); j++) saved -= workOf(union.size - j);
    return saved > 0 ? [...union].sort((a, b) => this.rankOf(a) - this.rankOf(b)) : undefined;
  }

  private eliminate(front: readonly (Node | Row)[]): void {
    const columns = this.columnsOf(front);
    if (!columns) {
      for (const entry of front) {
        if ("target" in entry) this.rows.push(entry);
        else this.kept.push(entry);
      }
      return;
    }
    const places = new Map(columns.map((part, place) => [part, place]));
    const triangle: Float64Array[] = [];
    const dense = new Float64Array(columns.length + 1);
    for (const entry of front) {
      const { parts, weights, target } = this.rowOf(entry);
      dense.fill(0)[columns.length] = target;
      for (let i = 0; i < parts.length; i++) dense[places.get(parts[i]) as number] = weights[i];
      const residual = rotateInto(triangle, dense);
      if (residual !== undefined) this.addResidual(residual);
    }
    triangle.forEach((numbers, j) => {
      const row = {
        parts: columns.filter((_, k) => numbers[k] !== 0),
        weights: Array.from(numbers.subarray(0, -1)).filter((weight) => weight !== 0),
        target: numbers[columns.length],
      };
      if (j === 0) this.rows.push(row);
      else this.enter(row);
    });
  }
}

/** The groups that stand in for rows of a variable, and the nodes that they do not cover, in their order. */
export function reduceRows(graph: Graph, variable: Variable): { standIns: Group[]; rest: readonly Node[] } {
  const { observed, truncated, layout, nodes } = variable;
  if (!observed || truncated || layout.name !== "normal" || nodes.length < FEWEST_ROWS)
    return { standIns: [], rest: nodes };
  const { given, terms } = graph;
  const standIns: Group[] = [];
  const rest: Node[] = [];
  const bySd = new Map<Term | number, Node[]>();
  for (const node of nodes) {
    const [mean, sd] = node.terms;
    const key = sd.isConstant ? sd.number : sd;
    if (graph.isUnknown(node.at) || mean.picks || sd.picks) rest.push(node);
    else if (!bySd.get(key)?.push(node)) bySd.set(key, [node]);
  }
  for (const alike of bySd.values()) {
    const reduction = alike.length > 2 ? new Reduction(given, alike) : undefined;
    if (!reduction || reduction.residuals < 2) {
      for (const node of alike) rest.push(node);
      continue;
    }
    const { kept, rows, residuals, norm } = reduction;
    // A stand-in has the value of a real row, and its mean makes up the difference. The smallest costs the fewest digits.
    const { at, terms: own } = alike.reduce((a, b) =>
      Math.abs(given[b.at]) < Math.abs(given[a.at]) ? b : a,
    );
    const standIn = ({ parts, weights, target }: Row, copies: number): void => {
      const group = new Group(variable, [terms.sum(parts, weights, given[at] - target), own[1]], 0, copies);
      group.members.push(at);
      standIns.push(group);
    };
    for (const row of rows) standIn(row, 1);
    standIn({ parts: [], weights: [], target: norm / Math.sqrt(residuals) }, residuals);
    for (const node of kept) rest.push(node);
  }
  return { standIns, rest: rest.sort((a, b) => a.at - b.at) };
}
