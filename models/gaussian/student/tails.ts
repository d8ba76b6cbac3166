import { slices } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { studentPeak } from "../../../distributions/vector/elliptical.ts";
import { gammaLogDensity } from "../../../priors/gamma.ts";
import { sliceStep } from "../../../samplers/slice.ts";
import { CHUNK } from "../../shared/mixture/unit-mixture.ts";
import { MOST_DEGREES } from "../../shared/normal/degrees-of-freedom.ts";
import type { GaussianDensities } from "../../shared/normal/densities.ts";

export const LEAST_DEGREES = 0.5;
/** The prior of ν, within its bounds (Juárez and Steel 2010). */
const PRIOR = { shape: 2, rate: 0.1 };

export function drawDegrees(random: Random): number {
  for (;;) {
    const degrees = random.gamma(PRIOR.shape) / PRIOR.rate;
    if (degrees >= LEAST_DEGREES && degrees <= MOST_DEGREES) return degrees;
  }
}

type LogLikelihood = (degrees: number) => number;

/** One slice step in log ν. */
export function moveDegrees(random: Random, degrees: number, logLik: LogLikelihood): number {
  const logDensity = (log: number): number => {
    const value = Math.exp(log);
    return value < LEAST_DEGREES - 1e-9 || value > MOST_DEGREES + 1e-9
      ? -Infinity
      : log + gammaLogDensity(value, PRIOR) + logLik(value);
  };
  return Math.exp(sliceStep(random, Math.log(degrees), 1, logDensity));
}

/** The tangent bound of `DegreesOfFreedom`, from the sum `gap` of w − log w − 1 over some rows. */
export function boundOnLikelihood(rows: number, gap: number, size: number): LogLikelihood {
  return (degrees) =>
    rows * (studentPeak(degrees, size) - ((degrees + size) / 2) * Math.log1p(size / degrees)) -
    (degrees * gap) / 2;
}

/**
 * The likelihood of ν given the labels, with the rows' precision weights integrated out: given those, ν could hardly
 * move. The pass that follows draws them anew, so the posterior is kept.
 */
export class TailLikelihood {
  /** How often each row was drawn into each component. The caller keeps this. */
  readonly counts: Float64Array;
  /** The squared distances and counts of the rows that are in the components in hand. */
  private readonly distances: Float64Array;
  private readonly weights: Float64Array;
  private readonly chunk: Float64Array;
  private readonly total: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly normal: GaussianDensities,
    private readonly rows: number,
    capacity: number,
  ) {
    this.counts = new Float64Array(capacity * rows);
    [this.distances, this.weights] = slices(heap.floats(2 * capacity * rows), 2, capacity * rows);
    this.chunk = heap.floats(CHUNK);
    this.total = heap.floats(1);
  }

  /** For the ν of components `first` to `last`, whose precisions must have been factorized. */
  likelihood(first: number, last: number): LogLikelihood {
    const { rows, chunk, distances, weights, total } = this;
    const { kernels } = this.heap;
    const { size } = this.normal;
    let members = 0;
    for (let k = first; k < last; k++) {
      for (let from = 0; from < rows; from += CHUNK) {
        const to = Math.min(from + CHUNK, rows);
        this.normal.distances(k, from, to, 0, 1, at(chunk));
        for (let i = from; i < to; i++) {
          if (this.counts[k * rows + i] === 0) continue;
          distances[members] = chunk[i - from];
          weights[members++] = this.counts[k * rows + i];
        }
      }
    }
    const count = kernels.sumOf(at(weights), members);
    return (value) => {
      total[0] = 0;
      for (let from = 0; from < members; from += CHUNK) {
        const length = Math.min(CHUNK, members - from);
        kernels.affineEach(at(distances, from), length, 1, 1 / value, at(chunk));
        kernels.logEach(at(chunk), at(chunk), length);
        kernels.addDots(at(chunk), CHUNK, 1, length, at(weights, from), at(total));
      }
      return count * studentPeak(value, size) - ((value + size) / 2) * total[0];
    };
  }
}
