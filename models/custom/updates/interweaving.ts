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
/** A move that covers less than this share of what the rest of a sweep does, in squared distance, is seldom taken. */
const WORTH_TAKING = 0.3;
const SELDOM = 10;

/** Places in `memory`: the squared distances of this move and of the others, then the widths and the last position. */
const [OWN, OTHERS, HEADER] = [0, 1, 2];

/** Slice steps in each coordinate of a density whose chart carries the effects along. */
export class InterweavingStep implements Step {
  readonly memory: Float64Array;
  private readonly widths: Float64Array;
  private readonly last: Float64Array;
  private readonly position: Float64Array;
  private axis = 0;

  constructor(private readonly density: FreeDensity) {
    const { size } = density;
    this.memory = new Float64Array(HEADER + 2 * size);
    this.widths = this.memory.subarray(HEADER, HEADER + size).fill(1);
    this.last = this.memory.subarray(HEADER + size);
    this.position = new Float64Array(size);
  }

  sample({ random, tuning, age }: Sweep): void {
    const { density, position, widths, last, memory } = this;
    if (tuning ? age < SETTLING_SWEEPS : memory[OWN] < WORTH_TAKING * memory[OTHERS] && age % SELDOM > 0)
      return;
    density.begin(position);
    // Rounding may have taken an effect's scale to 0, where the chart has no coordinates.
    if (density.evaluate(position) === -Infinity) return;
    for (this.axis = 0; this.axis < position.length; this.axis++) {
      const { axis } = this;
      const from = position[axis];
      const to = sliceStep(random, from, widths[axis], this.along);
      position[axis] = to;
      if (!tuning) continue;
      const rate = 1 / (2 + (age - SETTLING_SWEEPS) / 4);
      widths[axis] += rate * (WIDTH_PER_MOVE * Math.abs(to - from) - widths[axis]);
      memory[OWN] += rate * ((to - from) * (to - from) - memory[OWN]);
      memory[OTHERS] += rate * ((from - last[axis]) * (from - last[axis]) - memory[OTHERS]);
      last[axis] = to;
    }
    density.place(position);
  }

  private readonly along = (value: number): number => {
    this.position[this.axis] = value;
    return this.density.evaluate(this.position);
  };
}
