import type { Formula } from "./formulas.ts";
import type { Lookup, Value } from "./lookups.ts";

export type Shape = Formula | Lookup;

/** How a column x follows a source s: the time, or a column that follows the time. */
export type Following =
  /** x = f(s), as time² or a period. */
  | { readonly kind: "function"; readonly shape: Shape }
  /** x = f(s), with an f for each level of the column `other`, as treatment × time. */
  | {
      readonly kind: "by-level";
      readonly other: string;
      readonly levels: readonly Value[];
      readonly shapes: readonly Shape[];
    }
  /** x = c₀ + c₁ s + c₂ z + c₃ s z, with z the column `other`, as dose × time. */
  | { readonly kind: "product"; readonly other: string; readonly coefficients: readonly number[] }
  /** x = a + b s with each unit's own a, as age. Without `slope` b is its own too, and `pivot` is where all lines meet. */
  | { readonly kind: "line"; readonly slope?: number; readonly pivot?: readonly [number, number] };

/**
 * What becomes of a covariate that changes within units when the time is moved. One that has a life of its own is
 * `held`. One that is `unruly` goes with time too closely to be held, by a rule that was not found. Plain JSON.
 */
export type TimeRule = { readonly column: string } & (
  | (Following & { readonly source: string })
  | { readonly kind: "held" | "unruly" }
);

/** The columns that a rule computes its own from. */
export function inputsOf(rule: TimeRule): string[] {
  if (!("source" in rule)) return [];
  return "other" in rule ? [rule.source, rule.other] : [rule.source];
}

export function shapesOf(rule: TimeRule): readonly Shape[] {
  if (rule.kind === "function") return [rule.shape];
  return rule.kind === "by-level" ? rule.shapes : [];
}
