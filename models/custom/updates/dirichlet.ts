// The conjugate update of a probability, and of probabilities that sum to 1.

import { sum } from "../../../core/arrays.ts";
import { logGamma } from "../../../core/special.ts";
import { insideUnit } from "../../../distributions/number/beta.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { DirichletWeights } from "../../../priors/dirichlet.ts";
import { isComplement, isSlot } from "../graph/algebra.ts";
import type { Node } from "../graph/graph.ts";
import type { Group } from "../graph/group.ts";
import { ClosedStep, type Context, unidentified } from "./update.ts";

export function suitsDirichlet({ at, variable }: Node, { conjugacy, terms }: Group): boolean {
  const counts = conjugacy?.counts;
  if (variable.density.space === "simplex") {
    const counted = counts === "tallies" && terms[terms.length - 1].isConstant;
    const weights = counted ? terms.slice(0, -1) : terms;
    return (
      (counted || counts === "category") &&
      weights.length === variable.density.size &&
      weights.every((term, k) => isSlot(term, at + k))
    );
  }
  if (counts === "category")
    return (
      terms.length === 2 &&
      terms.some((term) => isSlot(term, at)) &&
      terms.some((term) => isComplement(term) && isSlot(term.parts[0], at))
    );
  return counts === "successes" && (terms[1]?.isConstant ?? true) && isSlot(terms[0], at);
}

/** w | rest ~ Dirichlet(α + counts). A beta is the case of two, successes and failures, of which x holds the first. */
export class DirichletStep extends ClosedStep {
  private readonly alpha: Float64Array;
  private readonly kernel: DirichletWeights;
  private readonly readers: readonly Group[];
  private readonly isBeta: boolean;

  constructor(
    private readonly context: Context,
    private readonly node: Node,
  ) {
    super();
    this.isBeta = node.variable.density.space !== "simplex";
    this.alpha = new Float64Array(node.terms.length);
    this.kernel = new DirichletWeights(this.alpha.length, 0).given(this.alpha);
    this.readers = context.network.readersOf([node.at]);
  }

  gather(): void {
    const { alpha } = this;
    const { x, network } = this.context;
    alpha.fill(0);
    for (const { group, member } of network.priorOf(this.node)) {
      const [p, weight] = [group.evaluate(x), group.weight(x, member)];
      for (let k = 0; k < alpha.length && weight > 0; k++) alpha[k] += weight * p[k];
    }
    for (const group of this.readers) {
      if (group.conjugacy?.counts === "category") this.addLabels(group);
      else if (group.conjugacy?.counts === "tallies") this.addCounts(group);
      else this.addTrials(group);
    }
  }

  draw(sweep: Sweep): void {
    this.kernel.draw(sweep);
    this.store();
  }

  logDensity(): number {
    const { x } = this.context;
    const { at } = this.node;
    const logOf = (k: number): number => (this.isBeta && k > 0 ? Math.log1p(-x[at]) : Math.log(x[at + k]));
    return sum(this.alpha.map((alpha, k) => (alpha - 1) * logOf(k)));
  }

  expect(): number {
    const { alpha, kernel, node } = this;
    const { x, moments } = this.context;
    kernel.expect();
    this.store();
    for (let k = 0; moments && k < node.variable.density.size; k++)
      moments.gaps[node.at + k] = kernel.logs[k] - Math.log(x[node.at + k]);
    if (moments && this.isBeta) moments.complementGaps[node.at] = kernel.logs[1] - Math.log1p(-x[node.at]);
    return (
      sum(alpha.map((value, k) => logGamma(value) - (value - 1) * kernel.logs[k])) - logGamma(sum(alpha))
    );
  }

  mode(): void {
    if (!(sum(this.alpha) > 0)) throw unidentified(this.node);
    this.kernel.mode();
    this.store();
  }

  private addLabels(group: Group): void {
    const { alpha } = this;
    const { x, network, moments } = this.context;
    const { members } = group;
    const flip = Number(isComplement(group.terms[0]));
    for (let m = 0; m < members.length; m++) {
      if (!moments) alpha[(x[members[m]] - 1) ^ flip] += group.weight(x, m);
      else for (let k = 0; k < alpha.length; k++) alpha[k ^ flip] += network.jointWeight(group, m, k);
    }
  }

  private addCounts(group: Group): void {
    const { alpha } = this;
    const { x } = this.context;
    for (let m = 0; m < group.members.length; m++) {
      const weight = group.weight(x, m);
      for (let k = 0; k < alpha.length; k++) alpha[k] += weight * x[group.members[m] + k];
    }
  }

  private addTrials(group: Group): void {
    const { x, network } = this.context;
    const trials = group.terms[1]?.number ?? 1;
    for (let m = 0; m < group.members.length; m++) {
      const at = group.members[m];
      const weight = group.weight(x, m);
      const successes = network.indicators[at] < 0 ? x[at] : x[network.indicators[at] + 1];
      this.alpha[0] += weight * successes;
      this.alpha[1] += weight * (trials - successes);
    }
  }

  private store(): void {
    const { at, variable } = this.node;
    for (let k = 0; k < variable.density.size; k++)
      this.context.x[at + k] = insideUnit(this.kernel.values[k]);
  }
}
