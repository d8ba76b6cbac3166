// Under EM and VB: one normal factor, on a scale without bounds, for the unknowns that have no closed form.
import { range, sum } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { CollapseError } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { logGamma } from "../../../core/special.ts";
import { Tree } from "../../../core/tree-matrix.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { NormalApproximation } from "../../../samplers/normal-approximation.ts";
import { isAlikeInRuns } from "../graph/checks.ts";
import { runLength, type Variable } from "../graph/graph.ts";
import { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import { slotsReadBy } from "../graph/terms.ts";
import { Chart } from "../program/chart.ts";
import { FreeDensity, groupsOf } from "../program/free-density.ts";
import { Averages, holdsLabels } from "./averages.ts";
import type { Moments } from "./moments.ts";
import { ClosedStep } from "./update.ts";

/** An unknown is correlated with at most this many others directly, and with the rest through those. */
const MOST_HEIGHT = 128;
const PAIRS_FOR_MEANS = 2000;

/** The sets of coordinates that meet in one density. */
function cliquesOf({ x }: Network, { definitions }: Chart, groups: readonly Group[]): number[][] {
  const known = new Map<number, readonly number[]>();
  const coordinatesOf = (slots: readonly number[]): number[] => [
    ...new Set(slots.flatMap((slot) => (slot >= x.length ? [slot - x.length] : (known.get(slot) ?? [])))),
  ];
  for (const [slot, term] of [...definitions].sort(([a], [b]) => a - b))
    known.set(slot, coordinatesOf(term.slots));
  const cliques = new Map<string, number[]>();
  const add = (slots: readonly number[]): void => {
    const clique = coordinatesOf(slots).sort((a, b) => a - b);
    if (clique.length > 1) cliques.set(String(clique), clique);
  };
  for (const { terms, members, density } of groups) {
    const read = slotsReadBy(terms);
    add(read);
    for (const at of members) {
      const own = range(density.size).map((a) => at + a);
      if (own.some((slot) => known.has(slot))) add([...read, ...own]);
    }
  }
  return [...cliques.values()];
}

/** An ordered list of n alike numbers has n! times their density. */
function logOrderings(variable: Variable): number {
  const length = runLength(variable);
  return variable.ordered && isAlikeInRuns(variable) ? (variable.size / length) * logGamma(length + 1) : 0;
}

export class NormalFactor extends ClosedStep {
  readonly memory: readonly Float64Array[];
  /** Whether any of its unknowns is averaged over, not maximized. */
  readonly spreads: boolean;
  private readonly groups: readonly Group[];
  private readonly density: FreeDensity;
  /** The chart alone: its density is the Jacobian. */
  private readonly jacobian: FreeDensity;
  private readonly approximation: NormalApproximation;
  private readonly averages: Averages;
  /** The variable of each coordinate. */
  private readonly owners: readonly Variable[];
  /**
   * x, and then for each group of labels and each of their values: that value, and its expected count. These make
   * a group with a member for each value, which stands in for the labels.
   */
  private readonly extended: Float64Array;
  private readonly labelGroups: readonly Group[];
  /** Whether it has begun, and whether it is to begin at a peak. */
  private readonly flags = new Float64Array(2);
  private readonly z: Float64Array;
  private readonly scratch: Float64Array;
  private logQ = 0;

  constructor(
    private readonly network: Network,
    private readonly moments: Moments,
    private readonly variables: readonly Variable[],
  ) {
    super();
    const { graph, x } = network;
    const isPoint = ({ role }: Variable): boolean => network.flat && role === "parameter";
    const nodesOf = (some: readonly Variable[]) => some.flatMap((variable) => network.unknownNodes(variable));
    const points = new Chart(network, nodesOf(variables.filter(isPoint)));
    const chart = new Chart(network, nodesOf(variables.toSorted((a, b) => +isPoint(b) - +isPoint(a))));
    chart.logJacobians.splice(0, points.logJacobians.length);
    this.owners = chart.inverses.map(({ slots }) => graph.nodeOf[Math.max(...slots)].variable);
    this.groups = groupsOf(network, [...chart.definitions.keys()]);
    this.labelGroups = this.groups.filter((group) => holdsLabels(network, group));
    let end = x.length;
    const summed = this.groups.map((group) => {
      if (!holdsLabels(network, group)) return group;
      const counted = new Group(group.variable, group.terms, 1);
      for (let k = 0; k < (group.variable.classes?.count ?? 0); k++) {
        counted.members.push(end++);
        counted.conditions.push(end++);
      }
      return counted;
    });
    this.extended = new Float64Array(end);
    this.density = new FreeDensity(network, chart, summed);
    this.jacobian = new FreeDensity(network, chart, []);
    const tree = new Tree(chart.size, cliquesOf(network, chart, this.groups), MOST_HEIGHT);
    this.approximation = new NormalApproximation(tree, this.density.evaluate, points.size);
    this.spreads = points.size < chart.size;
    this.averages = new Averages(
      x,
      this.groups.filter((group) => group.arity > 0 || holdsLabels(network, group)),
    );
    moments.cover(this.groups, this.averages);
    [this.z, this.scratch] = range(2).map(() => new Float64Array(chart.size));
    this.memory = [...this.approximation.state, this.averages.values, this.flags];
  }

  /** Takes x as the start. With `laplace` it goes on to the nearest peak, unless that may be the tip of a hierarchy's funnel. */
  start(laplace: boolean): void {
    this.flags[1] = Number(laplace && this.variables.every(({ role }) => role === "parameter"));
    this.averages.add(1);
  }

  gather(): void {
    this.jacobian.begin(this.scratch);
  }

  draw({ random }: Sweep): void {
    this.logQ = this.approximation.draw(random, this.z);
    this.jacobian.place(this.approximation.at(this.z));
  }

  logDensity(): number {
    return this.logQ - this.jacobian.evaluate(this.approximation.at(this.z));
  }

  /** Returns the entropy, and with it the expected log densities that labels have no part in. */
  expect(): number {
    const { approximation, averages, flags, jacobian, moments } = this;
    this.condition();
    const fresh = flags[0] === 0;
    if (fresh) {
      approximation.mean.set(this.scratch);
      approximation.start(flags[1] === 1);
      flags[0] = 1;
    }
    const moved = approximation.improve() || fresh;
    const objective = approximation.objective();
    if (objective === -Infinity)
      throw new CollapseError("the approximation reached values under which the data are impossible");
    if (moved) averages.values.fill(0);
    for (const z of moved && averages.groups.length > 0 ? approximation.draws : []) {
      jacobian.place(approximation.at(z));
      averages.add(1 / approximation.draws.length);
    }
    jacobian.place(approximation.mean);
    // The density leaves out a constant, which shows at any one point.
    const whole = sum(moments.atValues(() => this.groups.map((group) => moments.total(group))));
    const constant =
      whole + jacobian.evaluate(approximation.mean) - this.density.evaluate(approximation.mean);
    const orderings = sum(
      this.variables.filter(({ role }) => !this.network.flat || role === "latent").map(logOrderings),
    );
    return objective + constant + orderings - sum(averages.groups.map((group) => moments.total(group)));
  }

  mode(): void {
    this.expect();
  }

  /** log p − log q at new draws, less the average that the fixed draws gave. */
  residuals(random: Random, count: number): Float64Array {
    const { approximation, z } = this;
    this.condition();
    const objective = approximation.objective();
    return new Float64Array(count).map(() => {
      const logQ = approximation.draw(random, z);
      return this.density.evaluate(approximation.at(z)) - logQ - objective;
    });
  }

  /** Sets x to the means of the unknowns. */
  placeMeans(random: Random): void {
    const { approximation, jacobian, z, network } = this;
    const slots = this.variables.flatMap(({ nodes }) =>
      nodes.flatMap((node) => network.graph.unknownsOf(node)),
    );
    const totals = new Float64Array(slots.length);
    this.gather();
    jacobian.place(approximation.mean);
    const centers = slots.map((slot) => network.x[slot]);
    for (let draw = 0; this.spreads && draw < 2 * PAIRS_FOR_MEANS; draw++) {
      if (draw % 2 === 0) approximation.draw(random, z);
      else addScaled(z, -2, z);
      jacobian.place(approximation.at(z));
      for (let i = 0; i < slots.length; i++) totals[i] += network.x[slots[i]] - centers[i];
    }
    for (const [i, slot] of slots.entries()) network.x[slot] = centers[i] + totals[i] / (2 * PAIRS_FOR_MEANS);
  }

  /** Under EM: a parameter in which the likelihood has no peak here. */
  undetermined(): Variable | undefined {
    this.condition();
    return this.owners[this.approximation.undetermined() ?? -1];
  }

  /** Takes the labels' probabilities, and leaves the position of x in `scratch`. */
  private condition(): void {
    const { network, extended } = this;
    let end = network.x.length;
    extended.set(network.x);
    for (const group of this.labelGroups) {
      const { first = 0, count = 0 } = group.variable.classes ?? {};
      for (let k = 0; k < count; k++) {
        extended[end++] = first + k;
        extended[end++] = sum(group.members.map((_, m) => network.jointWeight(group, m, k)));
      }
    }
    this.gather();
    this.density.begin(this.scratch, extended);
  }
}
