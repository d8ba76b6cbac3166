import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { choice, positive } from "../../../core/schema.ts";
import { digamma, trigamma } from "../../../core/special.ts";

export const MOST_DEGREES = 200;

/** The schema of `degreesOfFreedom`: a fixed number, or how widely the estimates are shared. */
export function degreesOption<const Words extends readonly ["free", ...string[]]>(words: Words) {
  return z
    .union([z.string().pipe(choice(words)), positive.max(1e6)], {
      error: `give a number, or one of ${words.map((word) => `"${word}"`).join(", ")}.`,
    })
    .default("free" as never);
}

/** One for each axis of each cluster, one for each cluster, one for all, or a known number. */
export type Tying = "free" | "tied" | "shared" | number;

/** log x − ψ(x) at x = ν/2, which falls to 0 as ν grows. */
export function logExcess(degrees: number): number {
  return degrees === Infinity ? 0 : Math.log(degrees / 2) - digamma(degrees / 2);
}

function excessSlope(degrees: number): number {
  return degrees === Infinity ? 0 : 1 / degrees - trigamma(degrees / 2) / 2;
}

/**
 * The degrees of freedom ν of t components. With w = (ν + d)/(ν + δ) a row's weight in d dimensions, the update solves
 *
 *   logExcess(ν) − logExcess(ν + d) = mean(w − log w − 1)
 *
 * This maximizes the same tangent bound on the likelihood as the weighted mean and scatter do, so all may move at
 * once. Plain EM keeps the old ν in the second term, and can take thousands of steps (Hasannasab et al. 2021).
 */
export class DegreesOfFreedom {
  /** `axes` for each component. */
  readonly values: Float64Array;
  /** The right side of the equation for each of `values`. Set these, then call `update`. */
  readonly gaps: Float64Array;

  constructor(
    private readonly tying: Tying,
    capacity: number,
    readonly least: number,
    private readonly axes = 1,
  ) {
    this.values = new Float64Array(capacity * axes);
    this.gaps = new Float64Array(capacity * axes);
  }

  get fixed(): boolean {
    return typeof this.tying === "number";
  }

  reset(start: number): void {
    this.values.fill(typeof this.tying === "number" ? this.tying : start);
  }

  /** Takes given values, unless the model fixes them. */
  load(values: readonly number[]): void {
    if (!this.fixed) this.values.set(values);
  }

  update(count: number, sizes: ArrayLike<number>, dimension: number): void {
    const { axes, values, gaps } = this;
    const span = this.span(count);
    for (let from = 0; from < count * axes && !this.fixed; from += span) {
      let gap = 0;
      let rows = 0;
      for (let e = from; e < from + span; e++) {
        const size = sizes[Math.floor(e / axes)];
        gap += size * gaps[e];
        rows += size;
      }
      values.fill(this.solve(gap / rows, dimension, values[from]), from, from + span);
    }
  }

  df(count: number): number {
    return this.fixed ? 0 : (count * this.axes) / this.span(count);
  }

  warnings(components: readonly number[]): string[] {
    const at = (bound: number): string =>
      range(components.length)
        .filter((c) =>
          this.values.subarray(components[c] * this.axes, (components[c] + 1) * this.axes).includes(bound),
        )
        .map((c) => c + 1)
        .join(", ");
    const where = this.axes > 1 ? "along some axis " : "";
    const bounds = [
      [MOST_DEGREES, "the tails are no heavier than a normal's"],
      [this.least, "the tails are heavier than the model allows. Look for outliers or tied rows"],
    ] as const;
    return bounds.flatMap(([bound, meaning]) =>
      !this.fixed && at(bound)
        ? `The degrees of freedom are at their bound of ${bound} in cluster ${at(bound)}: ${where}${meaning}.`
        : [],
    );
  }

  private span(count: number): number {
    return this.tying === "shared" ? count * this.axes : this.tying === "tied" ? this.axes : 1;
  }

  /** Newton's method in the logarithms of both sides, where the left is nearly a straight line. */
  private solve(gap: number, dimension: number, start: number): number {
    if (!(gap > 0)) return MOST_DEGREES;
    const clip = (value: number): number => Math.min(Math.max(value, this.least), MOST_DEGREES);
    let degrees = clip(start);
    for (let step = 0; step < 20; step++) {
      const left = logExcess(degrees) - logExcess(degrees + dimension);
      const slope = (degrees * (excessSlope(degrees) - excessSlope(degrees + dimension))) / left;
      const before = degrees;
      degrees = clip(degrees * (gap / left) ** (1 / slope));
      if (Math.abs(degrees - before) < 1e-6 * degrees) break;
    }
    return degrees;
  }
}
