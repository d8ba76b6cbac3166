import { quote } from "../../../core/errors.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import { parseSyntax } from "../../../tables/formula/syntax.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import { isLinear, solveFor } from "../inverse.ts";

/** The way from a response such as log(x) back to its column. */
export interface OriginalScale {
  readonly column: string;
  readonly undo: (y: number) => number;
  /** A change of units keeps the mean. A curved transformation keeps only the quantiles. */
  readonly center: "mean" | "median";
}

/** The scales of the outcomes whose response is an expression, and a warning for each that cannot be undone. */
export function originalScales(outcomes: readonly OutcomeEncoding[]): {
  scales: Map<string, OriginalScale>;
  warnings: string[];
} {
  const scales = new Map<string, OriginalScale>();
  const warnings: string[] = [];
  for (const outcome of outcomes) {
    const response = parseSyntax(outcome.response);
    if (response.kind === "name" || outcome.levels.length > 0) continue;
    const [column] = solveFor(response, 0) ?? [];
    const undo = (y: number): number => solveFor(response, y)?.[1] ?? Number.NaN;
    const law = lawOf(outcome);
    const straight = isLinear(response) && !law.columns.some(({ name }) => name === "trials");
    // A law with a spread is symmetric about its predictor, which is therefore its median.
    if (column !== undefined && (straight || law.spread))
      scales.set(outcome.name, { column, undo, center: straight ? "mean" : "median" });
    else
      warnings.push(
        `${quote(outcome.name)} stays on the scale of ${outcome.response}, which cannot be undone for it.`,
      );
  }
  return { scales, warnings };
}

/** A center and the ends of an interval, each undone, under the keys that say what they then are. */
export function onScale(
  { column, undo, center }: OriginalScale,
  value: number,
  ends: readonly number[],
): { scale: string; mean?: number; median?: number; lower?: number; upper?: number } {
  const [lower, upper] = ends.map(undo).sort((a, b) => a - b);
  return { scale: column, [center]: undo(value), lower, upper };
}
