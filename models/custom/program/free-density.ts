import { range } from "../../../core/arrays.ts";
import type { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import type { Term } from "../graph/terms.ts";
import type { Chart } from "./chart.ts";
import { CanonicalFactors, canonicalPredictor, type Factors, LawFactors, NormalFactors } from "./factors.ts";
import { Program } from "./program.ts";

/** Where a number that lies on its bound, as a given start may, is put on the free scale. */
const NEAR_BOUND = 10;

/** The groups whose density changes with some slots. */
export function groupsOf(network: Network, slots: readonly number[]): Group[] {
  const priors = slots.flatMap((slot) =>
    network.priorOf(network.graph.nodeOf[slot]).map(({ group }) => group),
  );
  return [...new Set([...priors, ...network.readersOf(slots)])];
}

/** The conditional log density of a chart's coordinates, up to a constant, with its gradient. */
export class FreeDensity {
  readonly size: number;
  private readonly slots: Int32Array;
  /** Its outputs are the slots, the log of the Jacobian, and then what the factors ask for. */
  private readonly program: Program;
  private readonly inverse: Program;
  private readonly factors: readonly Factors[];

  /** `groups` may leave out those that the chart keeps as they are. */
  constructor(
    private readonly network: Network,
    { size, inputs, inverses, definitions, logJacobians }: Chart,
    groups: readonly Group[] = groupsOf(network, [...definitions.keys()]),
  ) {
    const { terms } = network.graph;
    this.size = size;
    this.slots = Int32Array.from(definitions.keys());
    const outputs = [...Array.from(this.slots, (slot) => terms.slot(slot)), terms.sum(logJacobians)];
    const ask = (term: Term): number => outputs.push(term) - 1;
    const isMoving = (slot: number): boolean => definitions.has(slot);
    const [normal, canonical, others]: Group[][] = [[], [], []];
    for (const group of groups) {
      if (group.law === "normal" && !group.variable.truncated) normal.push(group);
      else (canonicalPredictor(terms, group) ? canonical : others).push(group);
    }
    const moves = ({ members, density }: Group): boolean =>
      members.some((at) => range(density.size).some((a) => isMoving(at + a)));
    this.factors = [
      ...(normal.length > 0 ? [new NormalFactors(normal, terms, isMoving, ask)] : []),
      ...(canonical.length > 0 ? [new CanonicalFactors(canonical, terms, ask)] : []),
      ...others.map((group) => new LawFactors(group, terms, moves(group), ask)),
    ];
    this.program = new Program(outputs, inputs, definitions);
    this.inverse = new Program(inverses);
    for (const factors of this.factors) factors.link(this.program.outputs);
  }

  /** Conditions on the current values of the rest, and writes the current position. */
  begin(position: Float64Array, x = this.network.x): void {
    const { program, inverse, factors } = this;
    program.load(x);
    inverse.load(x);
    for (let f = 0; f < factors.length; f++) factors[f].load(x);
    for (let i = 0; i < inverse.outputs.length; i++) {
      const value = inverse.values[inverse.outputs[i]];
      if (i >= this.size) program.values[i] = value;
      else position[i] = Math.abs(value) === Infinity ? Math.sign(value) * NEAR_BOUND : value;
    }
  }

  /** Sets the model's values to a position. */
  place(position: Float64Array): void {
    const { program, slots } = this;
    const { x } = this.network;
    program.forward(position);
    for (let i = 0; i < slots.length; i++) x[slots[i]] = program.values[program.outputs[i]];
  }

  /** −∞ where there is no density. The model's values stay as they are. */
  readonly evaluate = (position: Float64Array, gradient?: Float64Array): number => {
    const { program, factors } = this;
    const adjoints = gradient && program.adjoints.fill(0);
    const logJacobian = program.outputs[this.slots.length];
    program.forward(position);
    let total = program.values[logJacobian];
    for (let f = 0; f < factors.length; f++) total += factors[f].total(program.values, adjoints);
    if (!Number.isFinite(total)) return -Infinity;
    if (!gradient || !adjoints) return total;
    adjoints[logJacobian] += 1;
    program.backward();
    for (let i = 0; i < gradient.length; i++) gradient[i] = adjoints[i];
    return total;
  };
}
