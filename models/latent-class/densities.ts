import { sum } from "../../core/arrays.ts";
import type { MethodType } from "../family.ts";
import type { Densities } from "../shared/mixture/unit-mixture.ts";
import type { ItemData, Measurements } from "./data.ts";
import type { Item } from "./items.ts";
import type { Priors } from "./options.ts";
import { flatten, type Parameters } from "./parameters.ts";
import { CategoricalPart, groupsOf } from "./parts/categorical.ts";
import { LawPart } from "./parts/law.ts";
import { NormalPart } from "./parts/normal.ts";
import type { Part } from "./parts/part.ts";

export function measurementPart(
  data: Measurements,
  slots: number,
  priors: Priors,
  method?: MethodType,
): Part {
  const { family, censored } = data.item;
  return family === "normal" && !censored
    ? new NormalPart(data, slots, priors)
    : new LawPart(data, slots, priors, method);
}

/** A class's density is the product of its parts'. */
export class ClassDensities implements Densities {
  readonly width: number;
  protected readonly items: readonly Item[];
  protected readonly parts: readonly Part[];
  private readonly divided = new WeakMap<Float64Array, Float64Array[]>();

  constructor(data: readonly ItemData[], slots: number, priors: Priors, method?: MethodType) {
    this.items = data.map(({ item }) => item);
    this.parts = [
      ...groupsOf(data.filter((one) => "codes" in one)).map(
        (group) => new CategoricalPart(group, slots, priors.levels.concentration),
      ),
      ...data.filter((one) => "y" in one).map((one) => measurementPart(one, slots, priors, method)),
    ];
    this.width = sum(this.parts.map(({ width }) => width));
  }

  load(parameters: Parameters): void {
    const count = Object.values(parameters.items[this.items[0].name])[0].length;
    for (let k = 0; k < count; k++) {
      const values = flatten(this.items, parameters, k);
      for (const part of this.parts) part.load(k, values);
    }
  }

  prepare(k: number): void {
    for (const part of this.parts) part.prepare?.(k);
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) this.prepare(k);
  }

  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    out.fill(logWeight, offset, offset + to - from);
    for (const part of this.parts) part.addLogDensities(k, from, to, out, offset - from);
  }

  accumulate(_k: number, from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const own = this.sumsByPart(sums);
    for (let p = 0; p < own.length; p++) this.parts[p].accumulate(from, to, weights, own[p]);
  }

  /** Each part's stretch of a class's sums. */
  protected sumsByPart(sums: Float64Array): Float64Array[] {
    const known = this.divided.get(sums);
    if (known) return known;
    let end = 0;
    const stretches = this.parts.map(({ width }) => {
      end += width;
      return sums.subarray(end - width, end);
    });
    this.divided.set(sums, stretches);
    return stretches;
  }
}
