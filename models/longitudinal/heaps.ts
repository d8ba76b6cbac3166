// Finds the clusters whose spread is set by the resolution of the data, and the equal values behind that.
import { range } from "../../core/arrays.ts";
import { plural, quote } from "../../core/errors.ts";
import type { ParameterName } from "../../distributions/outcome/parameter.ts";
import { canCollapse } from "../../distributions/outcome/resolution.ts";
import type { OutcomeData, PanelData } from "./data.ts";
import { parameterVaries } from "./options.ts";
import type { Estimates } from "./parameters.ts";

/** A spread rests on its bound when it is less than this multiple of it. A heap of ten values gives about 1.15. */
const NEAR = 1.2;
/** This many constant units could make a cluster. */
const MANY_CONSTANT = 5;
const LEAST_EFFECT_VARIANCE = 0.01;

/** The ties among some units' values of one outcome. */
export interface Ties {
  readonly values: number;
  /** The commonest value, and how often it occurs. */
  readonly heap: { readonly value: number; readonly count: number };
  /** The units with several values, and those of them whose values are all equal. */
  readonly repeatedUnits: number;
  readonly constantUnits: number;
}

/** A parameter that rests on its bound. */
export interface BoundScale extends Ties {
  readonly outcome: string;
  readonly parameter: ParameterName;
  /** From 1. Absent if the clusters share the parameter. */
  readonly cluster?: number;
  /** On the user's scale. */
  readonly bound: number;
}

export function tiesOf({ responses, stacked }: OutcomeData, units: readonly number[]): Ties {
  const own = units.map((i) => responses.subarray(stacked.firstRow[i], stacked.firstRow[i + 1]));
  const counts = new Map<number, number>();
  let heap = { value: Number.NaN, count: 0 };
  let values = 0;
  for (const ofUnit of own) {
    values += ofUnit.length;
    for (const value of ofUnit) {
      const count = (counts.get(value) ?? 0) + 1;
      counts.set(value, count);
      if (count > heap.count) heap = { value, count };
    }
  }
  const repeated = own.filter(({ length }) => length > 1);
  const constant = repeated.filter((ofUnit) => ofUnit.every((value) => value === ofUnit[0]));
  return { values, heap, repeatedUnits: repeated.length, constantUnits: constant.length };
}

/**
 * For each of an outcome's random effects, the least variance that the shared scale of the clusters' own Σ may stand for.
 * A cluster of constant units would take that scale down to the resolution, and the other clusters' Σ with it.
 */
export function effectFloors(outcome: OutcomeData): number[] {
  const { law, shape, stacked } = outcome;
  const heaped =
    law.values === "continuous" &&
    tiesOf(outcome, range(stacked.firstRow.length - 1)).constantUnits >= MANY_CONSTANT;
  return range(shape.effects).map(() => (heaped ? LEAST_EFFECT_VARIANCE : 0));
}

/** `labels` has each unit's cluster, from 1. */
export function boundScales(data: PanelData, estimates: Estimates, labels: readonly number[]): BoundScale[] {
  const clusters = estimates.weights.length;
  return data.outcomes.flatMap((outcome) => {
    const { law, scaling, encoding } = outcome;
    return law.parameters.flatMap((declared) => {
      if (!canCollapse(law, declared)) return [];
      const { name, isScale } = declared;
      const bound = isScale ? scaling.response / Math.sqrt(declared.range[1]) : declared.range[1];
      const varies = clusters > 1 && parameterVaries(data.options, declared);
      return range(varies ? clusters : 1).flatMap((k): BoundScale[] => {
        const value = estimates.outcomes[encoding.name][name]?.[k] ?? Number.NaN;
        if (!((isScale ? value / bound : Math.sqrt(bound / value)) < NEAR)) return [];
        const units = range(data.units.ids.length).filter((i) => !varies || labels[i] === k + 1);
        const ties = tiesOf(outcome, units);
        const place = { outcome: encoding.name, parameter: name, ...(varies && { cluster: k + 1 }) };
        return ties.values > 0 ? [{ ...place, bound, ...ties }] : [];
      });
    });
  });
}

function causeOf({ values, heap, repeatedUnits, constantUnits }: Ties): string {
  const heaped = `${heap.count} of ${plural(values, "value")} equal ${Number(heap.value.toPrecision(10))}`;
  if (heap.count > 1 && 2 * heap.count > values) return heaped;
  if (2 * constantUnits > repeatedUnits)
    return `${constantUnits} of ${plural(repeatedUnits, "unit")} with several values never change`;
  return `the model fits the values all but exactly${heap.count > 1 ? `, and ${heaped}` : ""}`;
}

export function boundScaleWarning(found: BoundScale): string {
  const { outcome, parameter, cluster, bound } = found;
  return (
    `The ${parameter} of ${quote(outcome)}${cluster ? ` in cluster ${cluster}` : ""} rests on ` +
    `${Number(bound.toPrecision(3))}, the bound that the resolution of the data sets: ${causeOf(found)}. ` +
    `The bound then decides that ${parameter} and sways the criteria, and equal values can make a cluster where there is ` +
    'no group. For a floor or a ceiling use "censored", for counts with many zeros "zeroInflated", and for a few ' +
    'distinct values the family "ordinal".'
  );
}
