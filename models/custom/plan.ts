// Chooses an update for every unknown.

import { range } from "../../core/arrays.ts";
import { quote } from "../../core/errors.ts";
import type { ConjugateFamily } from "../../distributions/number/conjugacy.ts";
import { FlatDensity } from "../../distributions/number/flat.ts";
import type { Node, Variable } from "./graph/graph.ts";
import type { Group } from "./graph/group.ts";
import type { Network } from "./graph/network.ts";
import { checkPosterior } from "./graph/posterior-checks.ts";
import { approximateUpdate } from "./plan-approximation.ts";
import { interweaving } from "./plan-interweaving.ts";
import { forcedNuts, type NutsBlock, nutsBlock } from "./plan-nuts.ts";
import { type Regression, regressionOn, regressionUpdates } from "./plan-regressions.ts";
import { ChainStep, isHiddenChain } from "./updates/chain.ts";
import { DirichletStep, suitsDirichlet } from "./updates/dirichlet.ts";
import { GammaStep, suitsGamma } from "./updates/gamma.ts";
import { Labeling, LabelStep } from "./updates/labels.ts";
import { nutsUpdate } from "./updates/nuts.ts";
import { ownUpdate } from "./updates/own.ts";
import { sliceUpdate } from "./updates/slice.ts";
import { type Context, obstacleIn, type Step, type Update } from "./updates/update.ts";
import { PairStep, suitsPair, WishartStep, wishartReader } from "./updates/wishart.ts";

interface ConjugateUpdate {
  /** Whether a group that reads the node keeps its conditional in that family. */
  suits(node: Node, reader: Group, network: Network): boolean;
  readonly Step: new (context: Context, node: Node) => Step;
}

/** By the family that a prior declares. Normal ones are planned in plan-regressions.ts, since they can be joined. */
const CONJUGATE_UPDATES: Readonly<Record<Exclude<ConjugateFamily, "normal">, ConjugateUpdate>> = {
  gamma: { suits: suitsGamma, Step: GammaStep },
  "inverse gamma": { suits: suitsGamma, Step: GammaStep },
  beta: { suits: suitsDirichlet, Step: DirichletStep },
  Dirichlet: { suits: suitsDirichlet, Step: DirichletStep },
  Wishart: {
    suits: (node, reader, network) => wishartReader(network, node, reader) !== undefined,
    Step: WishartStep,
  },
};

export interface LabelUpdate extends Update {
  readonly labeling: Labeling;
}

export const isLabeling = (update: Update): update is LabelUpdate => "labeling" in update;

export function labelUpdate(context: Context, variable: Variable): LabelUpdate {
  const { network, moments } = context;
  const nodes = network.unknownNodes(variable);
  const chained = isHiddenChain(network, variable);
  const labeling = new Labeling(context, variable, chained);
  if (chained && moments) network.pairs.set(variable, new Float64Array(variable.size * labeling.count ** 2));
  const [reader] = network.readersOf(nodes.map(({ at }) => at));
  return {
    variables: [variable],
    method: chained ? "forward filtering, backward sampling" : "enumeration",
    steps: chained
      ? range(variable.sequences?.length ?? 0).map((s) => new ChainStep(labeling, s))
      : [new LabelStep(labeling, nodes)],
    begin: () => labeling.begin(),
    labeling,
    factored: !chained && variable.sequences !== undefined,
    memory: [labeling.probabilities],
    obstacle: reader && `${quote(reader.variable.name)} computes with it, where it may only index with it`,
  };
}

function isPair(network: Network, mean: Variable, precision: Variable): boolean {
  const overridden = network.graph.overrides.some(
    ({ variables }) => variables.includes(mean) || variables.includes(precision),
  );
  return !overridden && mean.nodes.every((node, i) => suitsPair(network, node, precision.nodes[i]));
}

function pairUpdate(context: Context, mean: Variable, precision: Variable): Update {
  const steps = mean.nodes.map((node, i) => new PairStep(context, precision.nodes[i], node));
  return { variables: [precision, mean], method: "conjugate normal–Wishart", steps };
}

function planVariable(context: Context, variable: Variable): Update | Regression {
  const { network } = context;
  const { layout, truncated, ordered, classes } = variable;
  if (classes) return labelUpdate(context, variable);
  const family = variable.density.conjugacy?.prior;
  if (ordered || (truncated && !(variable.density instanceof FlatDensity)))
    return sliceUpdate(context, variable, `its prior is ${ordered ? "ordered" : "truncated"}`);
  if (family === "normal") {
    const found = regressionOn(network, [variable]);
    return "parts" in found ? found : sliceUpdate(context, variable, obstacleIn(found));
  }
  if (!family) return sliceUpdate(context, variable, `its ${layout.name} prior is conjugate to nothing`);
  const conjugacy = CONJUGATE_UPDATES[family];
  const nodes = network.unknownNodes(variable);
  for (const node of nodes) {
    const unsuited = network
      .readersOf(network.graph.unknownsOf(node))
      .find((reader) => reader.variable.truncated || !conjugacy.suits(node, reader, network));
    if (unsuited) return sliceUpdate(context, variable, obstacleIn(unsuited));
  }
  return {
    variables: [variable],
    method: `conjugate ${family}`,
    steps: nodes.map((node) => new conjugacy.Step(context, node)),
  };
}

/** The updates of a sweep: in the order of declaration, with labels last. Overrides apply to MCMC alone. */
export function planUpdates(context: Context): Update[] {
  const { network, moments } = context;
  const { variables, overrides } = network.graph;
  checkPosterior(network);
  const updates = (moments ? [] : overrides).flatMap(({ variables, update }) =>
    update === "slice"
      ? variables.map((variable) => sliceUpdate(context, variable, "m.update asks for slice steps"))
      : [update === "nuts" ? forcedNuts(context, variables) : ownUpdate(context, variables, update)],
  );
  const pairs = variables.flatMap((mean) => {
    const precision = mean.pairing?.precision;
    return precision && isPair(network, mean, precision) ? [{ mean, precision }] : [];
  });
  const taken = new Set([
    ...updates.flatMap((update) => update.variables),
    ...pairs.flatMap(({ mean, precision }) => [mean, precision]),
  ]);
  const open = variables.filter(
    (variable) => !taken.has(variable) && network.unknownNodes(variable).length > 0,
  );
  const alone = open.map((variable) => planVariable(context, variable));
  const approximate = moments && approximateUpdate(network, moments, alone);
  const isLeft = (variable: Variable): boolean => !approximate?.variables.includes(variable);
  const singles = alone.filter(({ variables }) => isLeft(variables[0]));
  for (const { mean, precision } of pairs)
    if (isLeft(mean)) updates.push(pairUpdate(context, mean, precision));
  if (approximate) updates.push(approximate);
  const { joint, reason }: NutsBlock = moments ? { joint: [], reason: "" } : nutsBlock(network, singles);
  const regressions: Regression[] = [];
  for (const single of singles) {
    if (joint.includes(single.variables[0])) continue;
    if ("parts" in single) regressions.push(single);
    else updates.push(single);
  }
  updates.push(...regressionUpdates(context, regressions));
  const rank = ({ variables: [first] }: Update): number =>
    first.start + (first.classes ? network.x.length : 0);
  if (moments) return updates.sort((a, b) => rank(a) - rank(b));
  const main = [...updates, ...(joint.length > 0 ? [nutsUpdate(context, joint, reason)] : [])];
  for (const { steps } of secondTurn(main))
    for (const step of steps) if (step instanceof GammaStep) step.overrelaxed = true;
  return [...main.sort((a, b) => rank(a) - rank(b)), ...interweaving(network, main)];
}

/** The updates that a sweep takes again. In a light hierarchy, effects and variances hold each other back, and cost little.
 * Its variances are overrelaxed too. */
export function secondTurn(updates: readonly Update[]): Update[] {
  const plain = updates.filter(({ method }) => !method.startsWith("interweaving"));
  const cheap = plain.every(({ method }) => method.startsWith("conjugate") || method === "slice");
  return cheap && plain.some(({ light }) => light) ? plain : [];
}

/** One line of a plan, as users see it. */
export interface PlanLine {
  readonly unknowns: readonly string[];
  readonly update: string;
  /** Why there is no conjugate update. */
  readonly reason?: string;
}

export function describeUpdates(updates: readonly Update[], { leaves }: Network): PlanLine[] {
  const lines = updates.map(
    ({ variables, method, obstacle }): PlanLine => ({
      unknowns: variables.map(({ name }) => name),
      update: method,
      ...(obstacle && { reason: obstacle }),
    }),
  );
  const predicted = [...new Set([...leaves].map(({ variable }) => variable.name))];
  return predicted.length > 0
    ? [...lines, { unknowns: predicted, update: "missing values, drawn given the rest" }]
    : lines;
}
