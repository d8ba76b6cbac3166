import { CollapseError } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { FlatDensity } from "../../../distributions/number/flat.ts";
import { REAL } from "../../../distributions/number/law.ts";
import { TruncatedNormal } from "../../../distributions/number/truncated-normal.ts";
import type { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import type { Graph } from "../graph/graph.ts";

/** In standard deviations. Across a narrower interval the normal is too level for its distribution function to be inverted. */
const NARROW = 1e-4;

/**
 * Draws from a normal conditional within the bounds of flat priors. A draw from the whole normal is kept if it lies
 * inside. Otherwise each unknown in turn is drawn from its truncated normal. Which of the two happens does not depend on
 * the current values, so the pair leaves the conditional invariant.
 */
export class Box {
  private readonly bounds: readonly (readonly [number, number])[];
  private readonly normal = new TruncatedNormal();

  constructor(
    private readonly graph: Graph,
    private readonly slots: readonly number[],
  ) {
    this.bounds = slots.map((slot) => {
      const { density } = graph.nodeOf[slot].variable;
      return density instanceof FlatDensity ? density.support() : REAL;
    });
  }

  /** `conditional` is that of a step from the values in x, which are then moved. */
  draw(conditional: CanonicalNormal, x: Float64Array, random: Random, step: Float64Array): void {
    const { slots, bounds } = this;
    const definite = conditional.factorize();
    if (definite) conditional.draw(random, step);
    if (
      !(
        definite &&
        slots.every((slot, i) => x[slot] + step[i] > bounds[i][0] && x[slot] + step[i] < bounds[i][1])
      )
    ) {
      step.fill(0);
      for (let i = 0; i < slots.length; i++)
        step[i] = this.drawOne(conditional, i, x[slots[i]], random, step);
    }
    for (let i = 0; i < slots.length; i++)
      x[slots[i]] = Math.min(Math.max(x[slots[i]] + step[i], bounds[i][0]), bounds[i][1]);
  }

  /** sᵢ | rest ~ N((hᵢ − Σⱼ Pᵢⱼ sⱼ) / Pᵢᵢ, 1 / Pᵢᵢ), summed over the steps j < i that have been taken. */
  private drawOne(
    { precision, linear, size }: CanonicalNormal,
    i: number,
    value: number,
    random: Random,
    step: Float64Array,
  ): number {
    const lower = this.bounds[i][0] - value;
    const upper = this.bounds[i][1] - value;
    const curvature = precision[i * size + i];
    if (!(curvature > 0) && upper - lower === Infinity)
      throw new CollapseError(`the data do not determine ${this.graph.nameOf(this.slots[i])}`);
    let slope = linear[i];
    for (let j = 0; j < i; j++) slope -= precision[i * size + j] * step[j];
    const root = Math.sqrt(curvature);
    if ((upper - lower) * root < NARROW) {
      const proposal = lower + (upper - lower) * random.uniform();
      return proposal * (slope - 0.5 * curvature * proposal) > -random.exponential() ? proposal : 0;
    }
    const mean = slope / curvature;
    this.normal.restrict((lower - mean) * root, (upper - mean) * root);
    return mean + this.normal.draw(random) / root;
  }
}
