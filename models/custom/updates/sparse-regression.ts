// Joint moves of all the unknowns of a regression, through the sparse factor of their precision.
import { addScaled } from "../../../core/dense.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import type { Metric } from "../../../samplers/metric.ts";
import { LONGEST_STRIDE } from "../../../samplers/newton.ts";
import { Nuts } from "../../../samplers/nuts.ts";
import type { FreeDensity } from "../program/free-density.ts";
import type { SparsePrecision } from "./sparse-precision.ts";
import type { Step } from "./update.ts";

const UPHILL_SWEEPS = 3;
const UPHILL_STEPS = 8;
/** Sweeps between two looks at the curvatures. */
const LEARNING_GAP = 4;
const MOST_HALVINGS = 30;

/** The Gibbs draw of a step, N(P⁻¹h, P⁻¹). An overrelaxed one overshoots, as `CanonicalNormal.draw` does. */
export class SparseNormalStep implements Step {
  private readonly stride: number;

  constructor(
    private readonly x: Float64Array,
    private readonly slots: readonly number[],
    private readonly precision: SparsePrecision,
    overrelaxed: boolean,
    /** Run before the first draw. */
    private check?: () => void,
  ) {
    this.stride = overrelaxed ? LONGEST_STRIDE : 1;
  }

  sample({ random }: Sweep): void {
    const { x, slots, stride, precision } = this;
    const { factor, linear: step } = precision;
    this.check?.();
    this.check = undefined;
    precision.refresh();
    factor.solveLower(step);
    const noise = Math.sqrt(stride * (2 - stride));
    for (let i = 0; i < step.length; i++) step[i] = stride * step[i] + noise * random.normal();
    factor.solveUpper(step);
    for (let i = 0; i < step.length; i++) x[slots[i]] += step[i];
  }
}

/**
 * NUTS for a regression with a link, under the metric P⁻¹. P follows the current scales of the hierarchy, so that no
 * funnel is left. It does not follow the unknowns that move, since its curvatures are averages from warm-up.
 */
export class LinkedNutsStep implements Step, Metric {
  readonly memory: readonly Float64Array[];
  private readonly nuts: Nuts;
  private readonly position: Float64Array;

  constructor(
    private readonly density: FreeDensity,
    private readonly precision: SparsePrecision,
  ) {
    this.nuts = new Nuts(density.size, density.evaluate, { metric: this });
    this.position = new Float64Array(density.size);
    this.memory = [this.nuts.memory, precision.curvatures];
  }

  spread(momentum: Float64Array, out: Float64Array): void {
    for (let i = 0; i < out.length; i++) out[i] = momentum[i];
    this.precision.factor.solveUpper(out);
  }

  whiten(gradient: Float64Array, out: Float64Array): void {
    for (let i = 0; i < out.length; i++) out[i] = gradient[i];
    this.precision.factor.solveLower(out);
  }

  sample(sweep: Sweep): void {
    const { density, position } = this;
    density.begin(position);
    if (sweep.tuning && sweep.age < UPHILL_SWEEPS) this.climb();
    const learning = sweep.tuning && sweep.age % LEARNING_GAP === 0;
    this.precision.refresh(learning ? 1 / (1 + sweep.age / (2 * LEARNING_GAP)) : 0);
    this.nuts.move(position, sweep);
    density.place(position);
  }

  /** Newton steps, halved until they go uphill. They start from 0, if that is higher. */
  private climb(): void {
    const { density, position, precision } = this;
    const [step, trial] = [position.slice(), new Float64Array(position.length)];
    if (density.evaluate(trial) > density.evaluate(position)) position.fill(0);
    for (let steps = 0; steps < UPHILL_STEPS; steps++) {
      density.place(position);
      precision.refresh(1);
      const height = density.evaluate(position, step);
      precision.factor.solveLower(step);
      precision.factor.solveUpper(step);
      for (let halvings = 0, length = 1; halvings < MOST_HALVINGS; halvings++, length /= 2) {
        trial.set(position);
        addScaled(trial, length, step);
        if (!(density.evaluate(trial) >= height)) continue;
        position.set(trial);
        break;
      }
    }
    density.place(position);
  }
}
