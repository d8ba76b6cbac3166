// The conjugate update of a positive number.

import { sum } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { digamma, logGamma } from "../../../core/special.ts";
import type { GammaLikelihood } from "../../../distributions/number/conjugacy.ts";
import { NormalDensity } from "../../../distributions/vector/multivariate.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { GammaPrecision } from "../../../priors/gamma.ts";
import { degreeOf } from "../graph/algebra.ts";
import type { Node } from "../graph/graph.ts";
import type { Group } from "../graph/group.ts";
import { type LinearRows, packRows } from "./linear-rows.ts";
import { Scatter } from "./scatter.ts";
import { ClosedStep, type Context, unidentified } from "./update.ts";

function sumOfInverses(group: Group, x: Float64Array): number {
  return sum(group.members.map((at, m) => group.weight(x, m) / x[at]));
}

const signOf = ({ variable }: Node): number =>
  variable.density.conjugacy?.prior === "inverse gamma" ? -1 : 1;

export function suitsGamma(node: Node, { conjugacy, terms, density }: Group): boolean {
  const degrees = terms.map((term) => signOf(node) * degreeOf(term, node.at));
  if (!(density instanceof NormalDensity))
    return conjugacy?.gamma?.degrees.every((wanted, i) => degrees[i] === wanted) ?? false;
  const { size, factors } = density;
  return factors.some(({ inverted, value }, f) => {
    const from = size + f * factors[0].value.length;
    return terms.every((term, i) =>
      i >= from && i < from + value.length
        ? degrees[i] === (inverted ? -1 : 1) || term.key === "0"
        : degrees[i] === 0,
    );
  });
}

/** u | rest ~ Gamma(a + Σ shapes, b + Σ rates), where u is the unknown, or for an inverse gamma its inverse. */
export class GammaStep extends ClosedStep {
  /** Whether its samples overshoot, which suits a variance that its effects hold back. */
  overrelaxed = false;
  private readonly kernel = new GammaPrecision();
  private readonly prior = { shape: 1, rate: 0 };
  private readonly readers: readonly Group[];
  private readonly packed: readonly LinearRows[];
  private readonly scatters: readonly (Scatter | undefined)[];
  private readonly spread = new Float64Array(1);

  constructor(
    private readonly context: Context,
    private readonly node: Node,
  ) {
    super();
    const readers = context.network.readersOf([node.at]);
    ({ packed: this.packed, rest: this.readers } = context.moments
      ? { packed: [], rest: readers }
      : packRows(readers));
    this.scatters = this.readers.map(({ density }) =>
      density instanceof NormalDensity ? new Scatter(density.size) : undefined,
    );
  }

  gather(): void {
    const { context, node, prior, readers } = this;
    const { x, moments, network } = context;
    prior.shape = prior.rate = 0;
    for (const { group, member } of network.priorOf(node)) {
      const p = group.evaluate(x);
      const weight = group.weight(x, member);
      if (weight === 0) continue;
      prior.shape += weight * (p.length > 1 ? p[0] : 1);
      prior.rate += weight * p[p.length - 1];
    }
    const current = x[node.at];
    x[node.at] = 1;
    let shape = 0;
    let rate = 0;
    for (const rows of this.packed) {
      shape += rows.residuals.length / 2;
      rate += rows.compute(x) / (2 * rows.sd.value(x) ** 2);
    }
    for (let r = 0; r < readers.length; r++) {
      const group = readers[r];
      const scatter = this.scatters[r]?.gather(context, group);
      if (scatter) {
        if (scatter.count === 0) continue;
        shape += (scatter.count * group.density.size) / 2;
        rate += dot(scatter.second, (group.density as NormalDensity).precision) / 2;
        continue;
      }
      const p = group.evaluate(x);
      const rule = group.conjugacy?.gamma as GammaLikelihood;
      const squared = rule.statistic === "square";
      group.gather(x, squared ? p[0] : 0);
      if (group.count === 0) continue;
      if (moments && squared) {
        moments.addSpread(group, group.count, this.spread.fill(0));
        group.second += this.spread[0];
      }
      const total = squared
        ? group.second
        : rule.statistic === "value"
          ? group.first
          : sumOfInverses(group, x);
      shape += rule.shape(group.count, total, p);
      rate += rule.rate(group.count, total, p);
    }
    x[node.at] = current;
    this.kernel.given(prior, 2 * shape, 2 * rate);
  }

  override sample(sweep: Sweep): void {
    const value = this.context.x[this.node.at];
    this.gather();
    if (this.overrelaxed && !sweep.tuning)
      this.kernel.overrelax(sweep, signOf(this.node) > 0 ? value : 1 / value);
    else this.kernel.draw(sweep);
    this.store();
  }

  draw(sweep: Sweep): void {
    this.kernel.draw(sweep);
    this.store();
  }

  logDensity(): number {
    const { shape, rate, value } = this.kernel;
    return (shape - signOf(this.node)) * Math.log(value) - rate * value;
  }

  expect(): number {
    const { kernel, node } = this;
    kernel.expect();
    this.store();
    const { shape, rate, log, value } = kernel;
    if (this.context.moments) this.context.moments.gaps[node.at] = signOf(node) * (log - Math.log(value));
    const entropy = shape - Math.log(rate) + logGamma(shape) + (1 - shape) * digamma(shape);
    return signOf(node) > 0 ? entropy : entropy - 2 * log;
  }

  mode(): void {
    this.kernel.mode();
    if (!(this.kernel.value < Infinity)) throw unidentified(this.node);
    this.store();
  }

  /** The mean of the unknown itself, where it has one. */
  get mean(): number {
    const { shape, rate } = this.kernel;
    return signOf(this.node) > 0 ? shape / rate : rate / (shape > 1 ? shape - 1 : shape);
  }

  get slot(): number {
    return this.node.at;
  }

  private store(): void {
    this.context.x[this.node.at] = signOf(this.node) > 0 ? this.kernel.value : 1 / this.kernel.value;
  }
}
