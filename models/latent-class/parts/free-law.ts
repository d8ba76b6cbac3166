import type { Random } from "../../../core/random.ts";
import { LOG_2PI } from "../../../core/special.ts";
import { type Given, givenFor, type OutcomeLaw } from "../../../distributions/outcome/law.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import { canCollapse } from "../../../distributions/outcome/resolution.ts";
import { FreeParameter } from "../../../priors/free-parameter.ts";
import { priorNumbers } from "../../shared/options/laws.ts";
import type { Item } from "../items.ts";
import type { Priors } from "../options.ts";
import { linkOf } from "../parameters.ts";

/** On a log or logit scale η stays within this of its center, where a class has only zeros. */
const FARTHEST = 25;

/** An item's law with its parameters on the whole line, as a point u: η, and then the further ones. η has a normal prior. */
export class FreeLaw {
  readonly law: OutcomeLaw;
  readonly given: Given;
  readonly dimension: number;
  private readonly further: readonly FreeParameter[];
  private readonly link: ReturnType<typeof linkOf>;
  private readonly center: number;
  private readonly reach: number;
  private readonly sd: number;

  constructor(
    private readonly item: Item,
    priors: Priors,
  ) {
    this.law = lawOf(item);
    this.given = givenFor(this.law);
    this.link = linkOf(item);
    this.further = this.law.parameters.map((parameter, j) => {
      const numbers = parameter.isScale
        ? [priors.precision.shape, priors.precision.rate]
        : priorNumbers(parameter, priors);
      return new FreeParameter(
        { ...parameter, range: [parameter.range[0], item.most[j] ?? parameter.range[1]] },
        numbers,
      );
    });
    this.dimension = 1 + this.further.length;
    [this.center, this.reach] = this.law.spread ? [0, Infinity] : [item.center, FARTHEST];
    this.sd = priors.predictor.sd;
  }

  /** Sets `given` to the point. */
  move(u: Float64Array): void {
    this.given.eta[0] = u[0];
    for (let j = 1; j < this.dimension; j++) this.given.further[j - 1] = this.further[j - 1].value(u[j]);
  }

  reset(u: Float64Array): void {
    u[0] = this.center;
    for (const [j, parameter] of this.further.entries()) u[j + 1] = parameter.free(parameter.declared.first);
  }

  /** The nearest value of coordinate j that is allowed. */
  within(j: number, value: number): number {
    if (j === 0) return Math.min(Math.max(value, this.center - this.reach), this.center + this.reach);
    const parameter = this.further[j - 1];
    return parameter.admits(value) ? value : parameter.free(parameter.within(parameter.value(value)));
  }

  logPrior(u: Float64Array): number {
    let total = -(((u[0] - this.center) / this.sd) ** 2 + LOG_2PI) / 2 - Math.log(this.sd);
    for (let j = 1; j < this.dimension; j++) total += this.further[j - 1].logPrior(u[j]);
    return total;
  }

  drawFromPrior(u: Float64Array, random: Random): void {
    u[0] = this.within(0, this.center + this.sd * random.normal());
    for (const [j, parameter] of this.further.entries()) u[j + 1] = parameter.free(parameter.draw(random));
  }

  atFloor(u: Float64Array): boolean {
    return this.further.some(
      (parameter, j) =>
        canCollapse(this.law, parameter.declared) &&
        parameter.value(u[j + 1]) > 0.9 * parameter.declared.range[1],
    );
  }

  /** To and from the user's scale. */
  write(u: Float64Array, out: Float64Array, offset: number): void {
    out[offset] = this.link.value(u[0]);
    for (let j = 1; j < this.dimension; j++) {
      const parameter = this.further[j - 1];
      const held = parameter.value(u[j]);
      out[offset + j] = parameter.declared.isScale ? this.item.scale / Math.sqrt(held) : held;
    }
  }

  load(u: Float64Array, values: ArrayLike<number>, offset: number): void {
    u[0] = this.link.eta(values[offset]);
    for (let j = 1; j < this.dimension; j++) {
      const [parameter, value] = [this.further[j - 1], values[offset + j]];
      u[j] = parameter.free(parameter.declared.isScale ? (this.item.scale / value) ** 2 : value);
    }
  }
}
