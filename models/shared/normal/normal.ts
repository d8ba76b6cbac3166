import { range } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import type { Matrix, Vector } from "../../../core/matrices.ts";
import type { Random } from "../../../core/random.ts";
import { LOG_2PI } from "../../../core/special.ts";
import { Frame } from "../../../distributions/vector/frame.ts";
import type { ComponentDensity } from "../../family.ts";

/** The variables that a row has, and what they say about those that it lacks. */
interface Margin {
  readonly present: readonly number[];
  readonly missing: readonly number[];
  readonly frame: Frame;
  /** For each missing variable, its covariance with the whitened present ones. */
  readonly gains: readonly Float64Array[];
}

const MOST_MARGINS = 1000;

/** A normal component at given parameters. NaN marks a missing cell, which is integrated out. */
export class Normal implements ComponentDensity {
  private readonly whole: Frame;
  private readonly margins = new Map<string, Margin>();

  constructor(
    readonly center: Vector,
    readonly scale: Matrix,
  ) {
    this.whole = new Frame(center, scale);
  }

  logDensity(row: ArrayLike<number>): number {
    const complete = logDensityIn(this.whole, this.whole.whiten(row));
    return Number.isNaN(complete) ? this.given(row).logDensity : complete;
  }

  draw(random: Random): number[] {
    return this.whole.place(this.whole.noise(random));
  }

  impute(row: ArrayLike<number>): number[] {
    return this.given(row).means;
  }

  /** The log density of the cells that are present, and given those, the mean and variance of each missing one. */
  given(row: ArrayLike<number>): { logDensity: number; means: number[]; variances: number[] } {
    const { present, missing, frame, gains } = this.marginOf(row);
    const z = frame.whiten(present.map((j) => row[j]));
    return {
      logDensity: logDensityIn(frame, z),
      means: missing.map((j, a) => this.center[j] + dot(gains[a], z)),
      variances: missing.map((j, a) => this.scale[j][j] - dot(gains[a], gains[a])),
    };
  }

  private marginOf(row: ArrayLike<number>): Margin {
    const { center, scale, margins } = this;
    const missing = range(center.length).filter((j) => Number.isNaN(row[j]));
    const known = margins.get(missing.join());
    if (known) return known;
    const present = range(center.length).filter((j) => !Number.isNaN(row[j]));
    const pick = (values: Vector): number[] => present.map((j) => values[j]);
    const frame = new Frame(
      pick(center),
      present.map((j) => pick(scale[j])),
    );
    const margin = { present, missing, frame, gains: missing.map((j) => frame.direction(pick(scale[j]))) };
    if (margins.size < MOST_MARGINS) margins.set(missing.join(), margin);
    return margin;
  }
}

function logDensityIn({ size, logVolume }: Frame, whitened: Float64Array): number {
  return -(dot(whitened, whitened) + size * LOG_2PI) / 2 - logVolume;
}
