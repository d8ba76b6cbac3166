import type { Variable } from "../graph/graph.ts";
import type { Group } from "../graph/group.ts";
import type { Context } from "./update.ts";

/**
 * The log weights of labels that do not depend on each other, all at once and group by group. Entry j belongs
 * to the indicator at `base` + j, so each label's values lie side by side.
 */
export class LabelTable {
  readonly values: Float64Array;
  private readonly own: Float64Array;

  /** Of the groups, those of the variable itself are its prior; the others are chosen by one label each. */
  constructor(
    private readonly context: Context,
    private readonly variable: Variable,
    private readonly groups: readonly Group[],
    readonly base: number,
    labels: number,
  ) {
    this.own = new Float64Array(variable.classes?.count ?? 0);
    this.values = new Float64Array(labels * this.own.length);
  }

  /** The groups must be ready. */
  fill(): void {
    this.values.fill(0);
    for (const group of this.groups) {
      if (group.variable === this.variable) this.addPrior(group);
      else if (
        group.law === "normal" &&
        !group.variable.truncated &&
        group.constant > -Infinity &&
        !this.context.moments
      )
        this.addNormal(group);
      else this.addAny(group);
    }
  }

  private logDensity(group: Group, at: number): number {
    const { x, moments } = this.context;
    if (moments) return moments.logDensity(group, at);
    return group.constant === -Infinity ? -Infinity : group.constant + group.density.kernel(x, at);
  }

  private addPrior(group: Group): void {
    const { x, network } = this.context;
    const { own, values, base } = this;
    const { members } = group;
    const kept = x[members[0]];
    for (let k = 0; k < own.length; k++) {
      x[members[0]] = (this.variable.classes?.first ?? 0) + k;
      own[k] = this.logDensity(group, members[0]);
    }
    x[members[0]] = kept;
    for (let m = 0; m < members.length; m++) {
      const weight = group.weight(x, m);
      const at = network.indicators[members[m]] - base;
      for (let k = 0; k < own.length && at >= 0 && weight > 0; k++) values[at + k] += weight * own[k];
    }
  }

  private addNormal({ members, conditions, constant, density }: Group): void {
    const { values, base } = this;
    const { x } = this.context;
    const mean = density.parameters[0];
    const factor = 0.5 / (density.parameters[1] * density.parameters[1]);
    for (let m = 0; m < members.length; m++) {
      const at = conditions[m] - base;
      const residual = x[members[m]] - mean;
      if (at >= 0 && at < values.length) values[at] += constant - factor * residual * residual;
    }
  }

  private addAny(group: Group): void {
    const { values, base } = this;
    const { x, moments } = this.context;
    for (let m = 0; m < group.members.length; m++) {
      const at = group.conditions[m] - base;
      if (at < 0 || at >= values.length) continue;
      const kept = x[base + at];
      x[base + at] = 1;
      values[at] += moments ? moments.share(group, m) : group.share(x, m);
      x[base + at] = kept;
    }
  }
}
