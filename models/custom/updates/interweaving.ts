// A second move of a hierarchy's parameters, in the other parameterization (Yu and Meng 2011). Given its effects, a
// scale can hardly move when the data say little; given the effects over their scale, when the data say much.
import type { Sweep } from "../../../priors/conditional.ts";
import { sliceStep } from "../../../samplers/slice.ts";
import type { FreeDensity } from "../program/free-density.ts";
import type { Step } from "./update.ts";

/** The best width is a few times the typical move. */
const WIDTH_PER_MOVE = 4;
/** The first sweeps of warm-up leave the effects to find the data. */
const SETTLING_SWEEPS = 20;
/**
 * The move is seldom taken if it covers less than a share of what the rest of a sweep does, in squared distance, or if
 * the rest already covers the variance, so that successive draws are correlated by less than a half.
 */
const WORTH_TAKING = 0.3;
const SELDOM = 10;

/** What warm-up keeps of each coordinate: its width, its last value, its mean and variance, and both squared distances. */
const [WIDTH, LAST, MEAN, VARIANCE, OWN, OTHERS, LENGTH] = [0, 1, 2, 3, 4, 5, 6];

/** Slice steps in each coordinate of a density whose chart carries the effects along. */
export class InterweavingStep implements Step {
  readonly memory: Float64Array;
  private readonly position: Float64Array;
  private axis = 0;

  constructor(private readonly density: FreeDensity) {
    this.memory = new Float64Array(LENGTH * density.size).map((_, i) => Number(i % LENGTH === WIDTH));
    this.position = new Float64Array(density.size);
  }

  sample({ random, tuning, age }: Sweep): void {
    const { density, position, memory } = this;
    if (tuning ? age < SETTLING_SWEEPS : age % SELDOM > 0 && !this.isWorthTaking()) return;
    density.begin(position);
    const here = density.evaluate(position);
    // Rounding may have taken the effects' scale to 0, where the chart has no coordinates.
    if (here === -Infinity) return;
    for (this.axis = 0; this.axis < position.length; this.axis++) {
      const { axis } = this;
      const from = position[axis];
      position[axis] = sliceStep(
        random,
        from,
        memory[LENGTH * axis + WIDTH],
        this.along,
        axis === 0 ? here : undefined,
      );
      if (tuning) this.learn(LENGTH * axis, from, position[axis], 1 / (2 + (age - SETTLING_SWEEPS) / 4));
    }
    density.place(position);
  }

  private isWorthTaking(): boolean {
    const { memory } = this;
    for (let at = 0; at < memory.length; at += LENGTH)
      if (
        memory[at + OWN] >= WORTH_TAKING * memory[at + OTHERS] &&
        memory[at + OTHERS] <= memory[at + VARIANCE]
      )
        return true;
    return false;
  }

  private learn(at: number, from: number, to: number, rate: number): void {
    const { memory } = this;
    const gap = to - memory[at + MEAN];
    const others = from - memory[at + LAST];
    memory[at + WIDTH] += rate * (WIDTH_PER_MOVE * Math.abs(to - from) - memory[at + WIDTH]);
    memory[at + MEAN] += rate * gap;
    memory[at + VARIANCE] += rate * (gap * gap - memory[at + VARIANCE]);
    memory[at + OWN] += rate * ((to - from) * (to - from) - memory[at + OWN]);
    memory[at + OTHERS] += rate * (others * others - memory[at + OTHERS]);
    memory[at + LAST] = to;
  }

  private readonly along = (value: number): number => {
    this.position[this.axis] = value;
    return this.density.evaluate(this.position);
  };
}
