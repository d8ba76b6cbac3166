import * as z from "zod";
import { InputError, listOf, quote } from "../../core/errors.ts";
import { normalCdf, normalQuantile } from "../../core/special.ts";
import type { Nested } from "../../core/tensor.ts";
import { sizeOf } from "../../core/tensor.ts";
import type { Options } from "./options.ts";
export interface MissingParameters {
  /** The chance that a cell is missing: by state, then by time and by variable as far as it depends on them. */
  readonly missing?: readonly Nested<number>[];
  /** With a slope: the rise of the probit per unit of time. `missing` is then that of the first time. */
  readonly missingSlope?: number;
}

/** Which cells share a probability of being missing. A group is one entry of `missing`. */
export class Mechanism {
  readonly sloped: boolean;
  /** The lengths of `missing` below the states. */
  readonly shape: readonly number[];
  readonly groups: number;
  private readonly byTime: boolean;
  private readonly variables: number;
  private readonly positions: ReadonlyMap<string, number>;
  private readonly numeric: boolean;

  /** `times` are those of the fit. */
  constructor(
    { missingness, columns }: Options,
    private readonly times: readonly string[],
  ) {
    const [letters, slope] = missingness.split("_");
    this.sloped = slope !== undefined;
    this.byTime = letters.includes("t");
    this.variables = letters.includes("v") ? columns.length : 1;
    this.shape = [...(this.byTime ? [times.length] : []), ...(letters.includes("v") ? [columns.length] : [])];
    this.groups = sizeOf(this.shape);
    this.positions = new Map(times.map((time, t) => [time, t]));
    this.numeric = times.every((time) => Number.isFinite(Number(time)));
  }

  groupOf(time: string, variable: number): number {
    return (this.byTime ? this.positionOf(time) * this.variables : 0) + (variable % this.variables);
  }

  /** The time since the fit's first: as a difference if times are numbers, else in steps. 0 without a slope. */
  elapsed(time: string): number {
    if (!this.sloped) return 0;
    return this.numeric && Number.isFinite(Number(time))
      ? Number(time) - Number(this.times[0])
      : this.positionOf(time);
  }

  probability(
    { missing = [], missingSlope = 0 }: MissingParameters,
    k: number,
    time: string,
    variable: number,
  ): number {
    const first = flattened(missing[k])[this.groupOf(time, variable)];
    return this.sloped ? normalCdf(normalQuantile(first) + missingSlope * this.elapsed(time)) : first;
  }

  schema(states: number): z.ZodRawShape {
    const missing = [states, ...this.shape].reduceRight<z.ZodType>(
      (inner, length) => z.array(inner).length(length, `give a list of ${length}.`),
      z.number().min(0).max(1),
    );
    return { missing, ...(this.sloped && { missingSlope: z.number() }) };
  }

  private positionOf(time: string): number {
    const position = this.positions.get(time);
    if (position !== undefined) return position;
    throw new InputError(
      `The chance of a missing cell is known for the times ${listOf(this.times)}, and not for ${quote(time)}. ` +
        "Leave that time out, or fit a missingness that does not depend on it.",
    );
  }
}

export function flattened(values: Nested<number>): number[] {
  return typeof values === "number" ? [values] : Array.from(values).flatMap(flattened);
}
