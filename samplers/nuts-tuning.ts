/** Above the usual 0.8, which costs a few more leaps and spares mildly curved posteriors their divergences. */
const TARGET_ACCEPTANCE = 0.9;
/** The constants γ, t₀ and κ of dual averaging, as Hoffman and Gelman (2014) set them. */
const [SHRINKAGE, DELAY, DECAY] = [0.05, 10, 0.75];
const FIRST_WINDOW = 20;
/** The last sweeps of warm-up tune the step alone. */
const CLOSING_SWEEPS = 50;
/** The old metric counts as this many draws of a window. */
const PRIOR_DRAWS = 3;
/** The step of a chain that has no warm-up. */
const UNTUNED_STEP = 0.1;

/** Places in `memory`. */
const [TRIALS, ANCHOR, SHORTFALL, LOG_TRIAL, LOG_STEP, WINDOW, DRAWS, HEADER] = [0, 1, 2, 3, 4, 5, 6, 7];

/**
 * What NUTS learns in warm-up: its step, by dual averaging, and a diagonal metric, from the variances of the draws
 * in windows that double in length. The step starts afresh with each new metric.
 */
export class NutsTuning {
  readonly memory: Float64Array;
  /** The sd of each number, as far as it is known. */
  readonly scales: Float64Array;
  private readonly means: Float64Array;
  private readonly squares: Float64Array;

  constructor(size: number) {
    this.memory = new Float64Array(HEADER + 3 * size);
    [this.scales, this.means, this.squares] = [0, 1, 2].map((part) =>
      this.memory.subarray(HEADER + part * size, HEADER + (part + 1) * size),
    );
    this.scales.fill(1);
    this.memory[LOG_STEP] = Math.log(UNTUNED_STEP);
    this.memory[WINDOW] = FIRST_WINDOW;
  }

  /** Whether no step has been tried with this metric. */
  get isFresh(): boolean {
    return this.memory[TRIALS] === 0;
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
    memory[ANCHOR] = Math.log(10 * step);
    memory[SHORTFALL] = 0;
  }

  /** Takes in a draw and the mean acceptance on its path. `left` sweeps of warm-up follow this one. */
  learn(position: Float64Array, acceptance: number, left: number): void {
    const { memory } = this;
    const trials = ++memory[TRIALS];
    memory[SHORTFALL] += (TARGET_ACCEPTANCE - acceptance - memory[SHORTFALL]) / (trials + DELAY);
    memory[LOG_TRIAL] = memory[ANCHOR] - (Math.sqrt(trials) / SHRINKAGE) * memory[SHORTFALL];
    memory[LOG_STEP] += trials ** -DECAY * (memory[LOG_TRIAL] - memory[LOG_STEP]);
    if (left >= CLOSING_SWEEPS) this.extendWindow(position, left - CLOSING_SWEEPS);
  }

  /** A window that leaves no room for the next one runs on to the closing sweeps. */
  private extendWindow(position: Float64Array, room: number): void {
    const { memory, scales, means, squares } = this;
    const draws = ++memory[DRAWS];
    for (let i = 0; i < position.length; i++) {
      const gap = position[i] - means[i];
      means[i] += gap / draws;
      squares[i] += gap * (position[i] - means[i]);
    }
    if (draws < memory[WINDOW] || (room > 0 && room < 2 * draws)) return;
    for (let i = 0; i < scales.length; i++) {
      // Averaged in logs, so that the units of a number do not matter.
      const ratio = Math.sqrt(squares[i] / (draws - 1)) / scales[i];
      if (ratio > 0 && ratio < Infinity) scales[i] *= ratio ** (draws / (draws + PRIOR_DRAWS));
    }
    means.fill(0);
    squares.fill(0);
    memory[WINDOW] *= 2;
    memory[DRAWS] = memory[TRIALS] = 0;
  }
}
