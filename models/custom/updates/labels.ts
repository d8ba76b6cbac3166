import { range } from "../../../core/arrays.ts";
import { CollapseError } from "../../../core/errors.ts";
import { timesLog } from "../../../distributions/number/law.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { type Node, nodeName, type Variable } from "../graph/graph.ts";
import type { Case, Group } from "../graph/group.ts";
import { LabelTable } from "./label-table.ts";
import { ClosedStep, type Context } from "./update.ts";

/** The labels of one variable: what each one's values imply for the nodes that they touch. */
export class Labeling {
  readonly count: number;
  /** As of the last update: one column per value, one row per node. */
  readonly probabilities: Float64Array;
  readonly scratch: Float64Array;
  /** Where no label depends on another. */
  private readonly table?: LabelTable;
  private readonly computing: boolean;
  private readonly first: number;
  private readonly groups: readonly Group[];
  /** For each label and value in turn, the cases that it chooses: those from `starts[i]` to `starts[i + 1]`. */
  private readonly chosen: Case[] = [];
  private readonly starts: Int32Array;
  /** For each label, the groups that compute with it. */
  private readonly readers: (readonly Group[])[];

  /** With `chained`, the variable's own prior is left to the caller. */
  constructor(
    readonly context: Context,
    readonly variable: Variable,
    private readonly chained: boolean,
  ) {
    const { network } = context;
    const { nodes, classes } = variable;
    ({ first: this.first, count: this.count } = classes as NonNullable<typeof classes>);
    this.probabilities = new Float64Array(nodes.length * this.count);
    this.scratch = new Float64Array(this.count);
    this.starts = new Int32Array(nodes.length * this.count + 1);
    this.readers = nodes.map(({ at }) => network.readersOf([at]));
    const groups = new Set<Group>();
    nodes.forEach((node, i) => {
      for (const k of range(this.count)) {
        for (const one of network.indicators[node.at] < 0 ? [] : network.chosenBy(node.at, k)) {
          if (!this.readers[i].includes(one.group) && !(chained && one.group.variable === variable))
            this.chosen.push(one);
        }
        this.starts[i * this.count + k + 1] = this.chosen.length;
      }
      for (const { group } of chained ? [] : network.priorOf(node)) groups.add(group);
    });
    for (const { group } of this.chosen) groups.add(group);
    this.groups = [...groups];
    this.computing = this.readers.some(({ length }) => length > 0);
    const unknown = nodes.filter(({ at }) => network.indicators[at] >= 0);
    if (
      !this.computing &&
      this.chosen.every(({ group }) => group.arity === 1 && group.variable !== variable)
    ) {
      this.table = new LabelTable(
        context,
        variable,
        this.groups,
        network.indicators[unknown[0].at],
        unknown.length,
      );
      this.chosen.length = 0;
    }
  }

  begin(): void {
    const { x, moments } = this.context;
    for (const group of this.groups) {
      if (moments) moments.prepare(group);
      else group.refresh(x);
    }
    this.table?.fill();
  }

  /** Writes the log weight of each value of label i. It may leave the label's indicators at 0. */
  logWeights(i: number, out: Float64Array, from = 0): void {
    const { table, count } = this;
    if (!table) {
      this.enumerate(i, out, from);
      return;
    }
    const at = this.context.network.indicators[this.variable.start + i] - table.base;
    for (let k = 0; k < count; k++) out[from + k] = table.values[at + k];
  }

  private enumerate(i: number, out: Float64Array, from: number): void {
    const { x, network } = this.context;
    const { count, chosen, starts } = this;
    const node = this.variable.nodes[i];
    const at = network.indicators[node.at];
    const priors = network.priorOf(node);
    const readers = this.readers[i];
    for (let k = 0; k < count; k++) x[at + k] = 0;
    for (let k = 0; k < count; k++) {
      x[node.at] = this.first + k;
      x[at + k] = 1;
      let total = 0;
      for (let c = 0; c < priors.length && !this.chained; c++) total += this.share(priors[c]);
      for (let c = starts[i * count + k]; c < starts[i * count + k + 1]; c++) total += this.share(chosen[c]);
      for (let r = 0; r < readers.length; r++) total += readers[r].total(x);
      out[from + k] = total;
      x[at + k] = 0;
    }
  }

  /** Turns log weights into weights of which the largest is 1. Returns the log of the factor taken out. */
  exponentiate(i: number, values: Float64Array, from = 0): number {
    let most = -Infinity;
    for (let k = from; k < from + this.count; k++) if (values[k] > most) most = values[k];
    if (!(most > -Infinity && most < Infinity)) throw this.impossible(i);
    for (let k = from; k < from + this.count; k++)
      values[k] = values[k] === most ? 1 : values[k] > -Infinity ? Math.exp(values[k] - most) : 0;
    return most;
  }

  impossible(i: number): CollapseError {
    return new CollapseError(`no value of ${nodeName(this.variable.nodes[i])} was possible`);
  }

  /** Keeps the weights in `scratch` as label i's probabilities. */
  keep(i: number): void {
    const { scratch, count } = this;
    let total = 0;
    for (let k = 0; k < count; k++) total += scratch[k];
    for (let k = 0; k < count; k++)
      this.probabilities[k * this.variable.nodes.length + i] = scratch[k] / total;
  }

  /** Draws label i from its kept probabilities. Returns its value, from 0. */
  draw(i: number, { random }: Pick<Sweep, "random">): number {
    const { x, network } = this.context;
    const { nodes } = this.variable;
    const drawn = random.categorical(this.probabilities, this.count, i, nodes.length);
    const slot = this.variable.start + i;
    const at = network.indicators[slot];
    x[slot] = this.first + drawn;
    for (let k = 0; k < this.count; k++) x[at + k] = k === drawn ? 1 : 0;
    for (let r = 0; this.computing && r < this.readers[i].length; r++) this.readers[i][r].refresh(x);
    return drawn;
  }

  /** Sets label i's indicators to its kept probabilities, and its value to the likeliest. Returns the entropy. */
  expect(i: number): number {
    const { x, network } = this.context;
    const { nodes } = this.variable;
    const at = network.indicators[nodes[i].at];
    let [entropy, best] = [0, 0];
    for (let k = 0; k < this.count; k++) {
      x[at + k] = this.probabilities[k * nodes.length + i];
      entropy -= timesLog(x[at + k], x[at + k]);
      if (x[at + k] > x[at + best]) best = k;
    }
    x[nodes[i].at] = this.first + best;
    return entropy;
  }

  private share({ group, member }: Case): number {
    const { x, moments } = this.context;
    return moments ? moments.share(group, member) : group.share(x, member);
  }
}

/** Labels one by one, by enumeration: P(z = k | rest) ∝ prior(k) × the densities of the nodes that it touches. */
export class LabelStep extends ClosedStep {
  private readonly indices: Int32Array;

  constructor(
    private readonly labeling: Labeling,
    nodes: readonly Node[],
  ) {
    super();
    this.indices = Int32Array.from(nodes, ({ at }) => at - labeling.variable.start);
  }

  /** Each label's conditional needs the one before it to have moved, so `draw` and `expect` work them out. */
  gather(): void {}

  draw(sweep: Sweep): void {
    const { indices, labeling } = this;
    for (let n = 0; n < indices.length; n++) {
      this.weigh(indices[n]);
      labeling.draw(indices[n], sweep);
    }
  }

  expect(): number {
    let entropy = 0;
    for (const i of this.indices) {
      this.weigh(i);
      entropy += this.labeling.expect(i);
    }
    return entropy;
  }

  /** Labels are summed out where draws are weighed. */
  logDensity(): number {
    return 0;
  }

  mode(): void {
    this.expect();
  }

  private weigh(i: number): void {
    const { labeling } = this;
    labeling.logWeights(i, labeling.scratch);
    labeling.exponentiate(i, labeling.scratch);
    labeling.keep(i);
  }
}
