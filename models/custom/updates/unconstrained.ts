// The conditional density of some continuous unknowns, on a scale without bounds and with its gradient.
import { quote } from "../../../core/errors.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import { reads } from "../graph/algebra.ts";
import { type Node, runLength, type Variable } from "../graph/graph.ts";
import type { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import { Program, roughOperation } from "../graph/program.ts";
import type { Term, Terms } from "../graph/terms.ts";

/** Where a number that lies on its bound, as a given start may, is put on the free scale. */
const NEAR_BOUND = 10;

/** The ends of a number's support. An infinite one is left out. In an ordered list, a number is the next one's lower bound. */
interface Bounds {
  readonly lower?: Term;
  readonly upper?: Term;
}

function boundsOf(terms: Terms, node: Node): Bounds {
  const density = node.variable.layout.density() as ScalarDensity;
  const { bounds } = density.law;
  if (bounds?.some((i) => !node.terms[i].isConstant))
    return { lower: node.terms[bounds[0]], upper: node.terms[bounds[1]] };
  for (const i of bounds ?? []) density.parameters[i] = node.terms[i].number;
  const [lower, upper] = density
    .support()
    .map((end) => (Number.isFinite(end) ? terms.constant(end) : undefined));
  const { ordered, start } = node.variable;
  const follows = ordered && (node.at - start) % runLength(node.variable) > 0;
  return { lower: follows ? terms.slot(node.at - 1) : lower, upper };
}

/** x and log |dx/du|, for x = a + (b − a) logistic u, a + exp u, b − exp u or u, as the bounds a and b exist. */
function constrained(terms: Terms, { lower, upper }: Bounds, free: Term): [value: Term, logJacobian: Term] {
  if (lower && upper) {
    const width = terms.sum([upper, lower], [1, -1]);
    const [share, rest] = [free, terms.sum([free], [-1])].map((term) => terms.apply("logistic", term));
    return [
      terms.sum([lower, terms.product(width, share)]),
      terms.sum([width, share, rest].map((term) => terms.apply("log", term))),
    ];
  }
  const bound = lower ?? upper;
  return bound
    ? [terms.sum([bound, terms.apply("exp", free)], [1, lower ? 1 : -1]), free]
    : [free, terms.constant(0)];
}

function unconstrained(x: Float64Array, { lower, upper }: Bounds, value: number): number {
  if (!lower && !upper) return value;
  const above = lower ? Math.log(Math.max(value - lower.value(x), 0)) : 0;
  const below = upper ? Math.log(Math.max(upper.value(x) - value, 0)) : 0;
  const free = lower ? above - below : below;
  return Number.isFinite(free) ? free : Math.sign(free) * NEAR_BOUND;
}

/** The groups whose density changes with the nodes. */
function groupsOf(network: Network, nodes: readonly Node[]): Group[] {
  const priors = nodes.flatMap((node) => network.priorOf(node).map(({ group }) => group));
  return [...new Set([...priors, ...network.readersOf(nodes.map(({ at }) => at))])];
}

/** Why the conditional of a variable has no gradient when it moves with the others of `block`, if it has none. */
export function gradientObstacle(
  network: Network,
  variable: Variable,
  block: readonly Variable[],
): string | undefined {
  const { density, discrete, ordered, truncated, layout } = variable;
  if (discrete) return "it is discrete";
  if (!(density instanceof ScalarDensity && density.law.gradient))
    return `its ${layout.name} has no derivative`;
  if (ordered && density.law.bounds) return `it is an ordered ${layout.name}`;
  const nodes = network.unknownNodes(variable);
  const ends = nodes.flatMap(({ terms }) => density.law.bounds?.map((i) => terms[i]) ?? []);
  if (ends.some((end) => end.picks || (truncated && !end.isConstant)))
    return "its bounds depend on labels, or are both unknown and truncated";
  const among = (slot: number): boolean => network.graph.nodeOf[slot].variable === variable;
  const readers = network.readersOf(nodes.map(({ at }) => at));
  for (const { variable: reader, density: own, law, terms, members } of readers) {
    const name = `the ${reader.truncated ? "truncated " : ""}${law} of ${quote(reader.name)}`;
    if (!(own instanceof ScalarDensity && own.law.gradient) || reader.truncated)
      return `${name} depends on it, and has no derivative`;
    const moves = block.includes(reader) && members.every((slot) => network.graph.isUnknown(slot));
    if (!moves && own.law.bounds?.some((i) => reads(terms[i], among))) return `it is a bound of ${name}`;
  }
  const rough = roughOperation(
    readers.flatMap(({ terms }) => terms),
    among,
  );
  return rough && `it passes through ${quote(rough)}, which has no derivative`;
}

/** For nodes of variables that have no `gradientObstacle`. A position has one free number for each node. */
export class UnconstrainedDensity {
  private readonly bounds: Bounds[];
  private readonly program: Program;
  /** Each group, with a density of its own, the registers of its parameters, and those of its members or −1. */
  private readonly factors: {
    readonly group: Group;
    readonly density: ScalarDensity;
    readonly parameters: Int32Array;
    readonly members: Int32Array;
  }[];
  private readonly slopes: Float64Array;

  constructor(
    private readonly network: Network,
    private readonly nodes: readonly Node[],
  ) {
    const { terms } = network.graph;
    const groups = groupsOf(network, nodes);
    // The free numbers are slots beyond the end of x.
    const inputs = nodes.map((_, i) => terms.slot(network.x.length + i));
    this.bounds = nodes.map((node) => boundsOf(terms, node));
    const transforms = inputs.map((input, i) => constrained(terms, this.bounds[i], input));
    const definitions = new Map(nodes.map(({ at }, i) => [at, transforms[i][0]]));
    const logJacobian = terms.sum(transforms.map(([, term]) => term));
    this.program = new Program(
      [...nodes.map(({ at }) => terms.slot(at)), logJacobian, ...groups.flatMap((group) => group.terms)],
      inputs,
      definitions,
    );
    const { outputs } = this.program;
    const registers = new Map(nodes.map(({ at }, i) => [at, outputs[i]]));
    let end = nodes.length + 1;
    this.factors = groups.map((group) => {
      end += group.terms.length;
      return {
        group,
        density: group.variable.layout.density() as ScalarDensity,
        parameters: outputs.subarray(end - group.terms.length, end),
        members: Int32Array.from(group.members, (slot) => registers.get(slot) ?? -1),
      };
    });
    this.slopes = new Float64Array(1 + groups.reduce((most, group) => Math.max(most, group.terms.length), 0));
  }

  /** Conditions on the current values of the rest, and writes the current position. */
  begin(position: Float64Array): void {
    const { x } = this.network;
    this.program.load(x);
    for (let i = 0; i < position.length; i++)
      position[i] = unconstrained(x, this.bounds[i], x[this.nodes[i].at]);
  }

  /** Sets the nodes to a position. */
  place(position: Float64Array): void {
    const { program, nodes } = this;
    program.forward(position);
    for (let i = 0; i < nodes.length; i++) this.network.x[nodes[i].at] = program.values[program.outputs[i]];
  }

  /** As `place`, and gives the log density there with its gradient. */
  readonly evaluate = (position: Float64Array, gradient: Float64Array): number => {
    const { program, factors, slopes } = this;
    const { values, adjoints } = program;
    const { x } = this.network;
    this.place(position);
    const logJacobian = program.outputs[position.length];
    let total = values[logJacobian];
    adjoints[logJacobian] = 1;
    for (let f = 0; f < factors.length; f++) {
      const { group, density, parameters, members } = factors[f];
      for (let i = 0; i < parameters.length; i++) density.parameters[i] = values[parameters[i]];
      const constant = density.prepare();
      for (let m = 0; m < members.length; m++) {
        const weight = group.weight(x, m);
        if (weight === 0) continue;
        total += weight * (constant + density.kernel(x, group.members[m]));
        if (!Number.isFinite(total)) return -Infinity;
        density.law.gradient?.(x[group.members[m]], density.parameters, slopes);
        if (members[m] >= 0) adjoints[members[m]] += weight * slopes[0];
        for (let i = 0; i < parameters.length; i++) adjoints[parameters[i]] += weight * slopes[i + 1];
      }
    }
    program.backward();
    for (let i = 0; i < gradient.length; i++) gradient[i] = adjoints[i];
    return total;
  };
}
