import { mean, range } from "../../core/arrays.ts";
import { startsOf } from "../../distributions/outcome/law.ts";
import type { OutcomeData, PanelData } from "./data.ts";

/** The outcome on roughly the scale of its predictor: one column, or one per level of a nominal outcome. */
function workingResponses({ encoding, law, observations }: OutcomeData): Float64Array[] {
  const { y, offset } = observations;
  if (law.values === "event") return [y];
  if (law.categories)
    return law.categories.ordered
      ? [y]
      : encoding.levels.map((_, code) => y.map((value) => Number(value === code)));
  return [startsOf(law, observations).map((eta, i) => eta - offset[i])];
}

/**
 * Describes each unit by its level of every outcome and its own trend along every term that differs by
 * cluster. Trends are shrunk, since few visits say little about them.
 */
export function unitFeatures({ outcomes, units, features }: PanelData): Float64Array[] {
  if (features) return features;
  return outcomes.flatMap((outcome) => {
    const { firstRow } = outcome.stacked;
    const { predictors } = outcome.shape;
    const perUnit = (column: Float64Array): Float64Array[] =>
      range(units.ids.length).map((i) =>
        column.subarray(firstRow[i] / predictors, firstRow[i + 1] / predictors),
      );
    const withinUnits = (parts: Float64Array[]): Float64Array[] =>
      parts.map((part) => {
        const center = mean(part);
        return part.map((value) => value - center);
      });
    const terms = (outcome.law.values === "event" ? [] : outcome.observations.perCluster).map((column) =>
      withinUnits(perUnit(column)),
    );
    return workingResponses(outcome).flatMap((response) => {
      const parts = perUnit(response);
      const trends = terms.flatMap((term) => {
        const spreads = term.map((x) => x.reduce((total, value) => total + value * value, 0));
        const typical = mean(spreads);
        const slope = (x: Float64Array, i: number): number =>
          x.reduce((total, value, j) => total + value * parts[i][j], 0) / (spreads[i] + typical / 2);
        return typical > 0 ? [Float64Array.from(term, slope)] : [];
      });
      return [Float64Array.from(parts, mean), ...trends];
    });
  });
}
