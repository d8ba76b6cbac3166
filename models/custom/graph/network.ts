import { InputError, quote } from "../../../core/errors.ts";
import { firstSelector } from "./algebra.ts";
import { type Graph, type Node, nodeName, type Variable } from "./graph.ts";
import { type Case, Group } from "./group.ts";
import { checkSize, foreseen } from "./size.ts";
import { reduceRows } from "./sufficient.ts";
import { slotsReadBy, type Term } from "./terms.ts";

const MOST_CASES = 4096;
const NONE: readonly never[] = [];

/** A graph arranged for updates: its values, its groups, and who reads what. */
export class Network {
  /** The graph's slots, then an indicator for each value of each unknown label. */
  readonly x: Float64Array;
  readonly groups: Group[] = [];
  /** Missing observations that nothing reads. They say nothing about the rest, and are drawn after it. */
  readonly leaves = new Set<Node>();
  /** By slot: where a label's first indicator is in x, or −1. */
  readonly indicators: Int32Array;
  /** Under EM and VB, for Markov chains: P(zₜ₋₁ = j, zₜ = k), by t, j and k. */
  readonly pairs = new Map<Variable, Float64Array>();
  private readonly priors: Case[][] = [];
  private readonly readers: Group[][] = [];
  private readonly chosen: Case[][] = [];
  /** The cases so far, beyond one for each node. They count towards the size of the model. */
  private choices = 0;

  /**
   * With `flat`, parameters have no priors, as for maximum likelihood. With `scoring`, there are groups only if
   * there are labels, since other nodes are scored one by one.
   */
  constructor(
    readonly graph: Graph,
    readonly flat: boolean,
    scoring = false,
  ) {
    const slots = graph.given.length;
    this.indicators = new Int32Array(slots).fill(-1);
    let size = slots;
    graph.nodeOf.forEach(({ variable: { classes } }, slot) => {
      if (!classes || !graph.isUnknown(slot)) return;
      this.indicators[slot] = size;
      size += classes.count;
    });
    this.x = new Float64Array(size);
    this.x.set(graph.given);
    this.priors.length = this.readers.length = slots;
    this.chosen.length = size;
    this.findLeaves();
    if (scoring && size === slots) return;
    for (const variable of graph.variables)
      if (!(flat && variable.role === "parameter")) this.addGroups(variable);
  }

  /** The cases of a node's own distribution. An observation that other rows stand in for has none. */
  priorOf({ at }: Node): readonly Case[] {
    return this.priors[at] ?? NONE;
  }

  /** The groups whose parameters read any of the slots. */
  readersOf(slots: readonly number[]): readonly Group[] {
    return slots.length === 1
      ? (this.readers[slots[0]] ?? NONE)
      : [...new Set(slots.flatMap((slot) => this.readers[slot] ?? NONE))];
  }

  /** The cases that hold when a label has its k-th value, from 0. */
  chosenBy(slot: number, k: number): readonly Case[] {
    return this.chosen[this.indicators[slot] + k] ?? NONE;
  }

  /** The nodes of a variable that an update must visit. */
  unknownNodes({ nodes }: Variable): Node[] {
    return nodes.filter((node) => !this.leaves.has(node) && this.graph.unknownsOf(node).length > 0);
  }

  /** Sets a value, and a label's indicators with it. */
  set(slot: number, value: number): void {
    const { x } = this;
    const at = this.indicators[slot];
    const { classes } = this.graph.nodeOf[slot].variable;
    x[slot] = value;
    for (let k = 0; classes && at >= 0 && k < classes.count; k++)
      x[at + k] = Number(value === classes.first + k);
  }

  /** A member's weight times the indicator that its value is its k-th, from 0. */
  jointWeight(group: Group, member: number, k: number): number {
    const { x, indicators } = this;
    const slot = group.members[member];
    const count = group.variable.classes?.count ?? 0;
    const pairs = group.arity === 1 ? this.pairs.get(group.variable) : undefined;
    if (pairs) {
      const before = group.conditions[member] - indicators[slot - 1];
      return pairs[((slot - group.variable.start) * count + before) * count + k];
    }
    const indicator =
      indicators[slot] < 0
        ? Number(x[slot] === (group.variable.classes?.first ?? 0) + k)
        : x[indicators[slot] + k];
    return group.weight(x, member) * indicator;
  }

  /** Sets a chain's pairwise probabilities to those of its current labels. */
  pairUp(variable: Variable): void {
    const { x, pairs } = this;
    const count = variable.classes?.count ?? 0;
    const table = pairs.get(variable)?.fill(0);
    for (let t = 1; table && t < variable.size; t++)
      table[(t * count + x[variable.start + t - 1] - 1) * count + x[variable.start + t] - 1] = 1;
  }

  logJoint(): number {
    let total = 0;
    for (const group of this.groups) total += group.total(this.x);
    return total;
  }

  private findLeaves(): void {
    const { graph } = this;
    const missing = graph.variables.flatMap(({ observed, nodes, density }) =>
      observed ? nodes.filter((node) => graph.unknownsOf(node).length === density.size) : [],
    );
    if (missing.length === 0) return;
    const read = new Set<Node>();
    for (const { nodes } of graph.variables)
      for (const { terms } of nodes) for (const slot of slotsReadBy(terms)) read.add(graph.nodeOf[slot]);
    for (const node of missing) if (!read.has(node)) this.leaves.add(node);
  }

  /** Visits each way in which labels can choose a node's parameters. */
  private eachCase(node: Node, visit: (terms: readonly Term[], conditions: readonly number[]) => void): void {
    const { graph } = this;
    let cases = 0;
    const expand = (terms: readonly Term[], conditions: readonly number[]): void => {
      const slot = terms.reduce<number | undefined>((found, term) => found ?? firstSelector(term), undefined);
      const classes = slot === undefined ? undefined : graph.nodeOf[slot].variable.classes;
      if (slot !== undefined && classes) {
        for (let k = 0; k < classes.count; k++) {
          const chosen = terms.map((term) => graph.terms.substitute(term, slot, classes.first + k));
          expand(chosen, [...conditions, this.indicators[slot] + k]);
        }
      } else if (++cases <= MOST_CASES) visit(terms, conditions);
      else {
        throw new InputError(
          `its labels can choose its parameters in more than ${MOST_CASES} ways. Use fewer labels as indices.`,
        );
      }
    };
    try {
      if (!this.leaves.has(node)) expand(node.terms, NONE);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`In ${nodeName(node)}: ${error.message}`) : error;
    }
  }

  private addGroups(variable: Variable): void {
    const { graph } = this;
    const { standIns, rest } = reduceRows(graph, variable);
    for (const group of standIns) this.addGroup(group);
    const checkCases = (more: number): void =>
      checkSize(
        graph.size.total + this.choices + more,
        quote(variable.name),
        "The ways in which labels can choose its parameters",
        "Use fewer labels as indices, fewer classes or fewer rows, or a built-in family.",
      );
    checkCases(
      foreseen(rest.length, (position) => {
        let more = -1;
        this.eachCase(rest[position], () => more++);
        return Math.max(more, 0);
      }),
    );
    const groups = new Map<string, Group>();
    for (const node of rest) {
      this.eachCase(node, (terms, conditions) => {
        const key = `${conditions.length} ${terms.map((term) => term.key)}`;
        const group = groups.get(key) ?? this.addGroup(new Group(variable, terms, conditions.length));
        groups.set(key, group);
        const added = { group, member: group.members.push(node.at) - 1 };
        if (append(this.priors, node.at, added) > 1) this.choices++;
        for (const indicator of conditions) {
          group.conditions.push(indicator);
          append(this.chosen, indicator, added);
        }
      });
      if (this.choices > 0) checkCases(0);
    }
  }

  private addGroup(group: Group): Group {
    this.groups.push(group);
    for (const slot of slotsReadBy(group.terms)) append(this.readers, slot, group);
    return group;
  }
}

function append<Item>(lists: Item[][], index: number, item: Item): number {
  if (lists[index]) return lists[index].push(item);
  lists[index] = [item];
  return 1;
}
