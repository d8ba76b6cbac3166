import { LearnedMetric } from "./metric.ts";

const TARGET_ACCEPTANCE = 0.8;
/** The constants γ and t₀ of dual averaging, as Hoffman and Gelman (2014) set them. Their κ is ¾. */
const [SHRINKAGE, DELAY] = [0.05, 10];
const FIRST_WINDOW = 10;
/** The last sweeps of warm-up tune the step alone. */
const CLOSING_SWEEPS = 100;
/** The step of a chain that has no warm-up. */
const UNTUNED_STEP = 0.1;

/** Places in `memory`. */
const [TRIALS, ANCHOR, SHORTFALL, LOG_TRIAL, LOG_STEP, WINDOW, DRAWS, HEADER] = [0, 1, 2, 3, 4, 5, 6, 7];

/**
 * What NUTS learns in warm-up: its step, by dual averaging, and unless it is given one, a metric, in windows that
 * double in length. The step starts afresh with each new metric.
 */
export class NutsTuning {
  readonly memory: Float64Array;
  readonly metric?: LearnedMetric;

  /** `size` is 0 if there is no metric to learn. */
  constructor(size: number) {
    this.memory = new Float64Array(HEADER + (size > 0 ? LearnedMetric.lengthFor(size) : 0));
    if (size > 0) this.metric = new LearnedMetric(size, this.memory.subarray(HEADER));
    this.memory[LOG_STEP] = Math.log(UNTUNED_STEP);
    this.memory[WINDOW] = FIRST_WINDOW;
  }

  /** Whether no step has been tried with this metric. */
  get isFresh(): boolean {
    return this.memory[TRIALS] === 0;
  }

  /** Whether the metric is still a first guess, under which long paths would be wasted. */
  get isRough(): boolean {
    return this.metric !== undefined && this.memory[WINDOW] <= 2 * FIRST_WINDOW;
  }

  /** The step to try next in warm-up. */
  get trialStep(): number {
    return Math.exp(this.memory[LOG_TRIAL]);
  }

  /** The step after warm-up: an average of the later trials. */
  get step(): number {
    return Math.exp(this.memory[LOG_STEP]);
  }

  restart(step: number): void {
    const { memory } = this;
    memory[LOG_TRIAL] = Math.log(step);
    memory[ANCHOR] = Math.log(2 * step);
    memory[SHORTFALL] = 0;
  }

  /** Takes in the mean acceptance on a path. */
  learnStep(acceptance: number): void {
    const { memory } = this;
    const trials = ++memory[TRIALS];
    const root = Math.sqrt(trials);
    memory[SHORTFALL] += (TARGET_ACCEPTANCE - acceptance - memory[SHORTFALL]) / (trials + DELAY);
    memory[LOG_TRIAL] = memory[ANCHOR] - (root / SHRINKAGE) * memory[SHORTFALL];
    memory[LOG_STEP] += (memory[LOG_TRIAL] - memory[LOG_STEP]) / (root * Math.sqrt(root));
  }

  /**
   * Takes in a draw. `left` sweeps of warm-up follow this one, of which at most a third close it. A window that leaves
   * no room for the next one runs on to those.
   */
  learnMetric(position: Float64Array, gradient: Float64Array, age: number, left: number): void {
    const { memory, metric } = this;
    const room = left - Math.min(CLOSING_SWEEPS, Math.ceil((age + left) / 3));
    if (!metric || room < 0) return;
    const draws = ++memory[DRAWS];
    metric.add(position, gradient, draws);
    if (draws < memory[WINDOW] || (room > 0 && room < 2 * draws)) return;
    metric.update(draws);
    memory[WINDOW] *= 2;
    memory[DRAWS] = memory[TRIALS] = 0;
  }
}
