// The order of times that are given as labels.
import { InputError, listOf, quote } from "../core/errors.ts";
import { type Categories, categoriesOf, naturalLevels, unitsOf } from "./levels.ts";
import type { Table } from "./table.ts";

/** Whether the labels tell their own order, as "week 2" and "week 10", "2020-Q1" and "2021-Q4", or A and B do. */
function areSelfOrdered(labels: readonly string[]): boolean {
  if (labels.every((label) => label.length === 1)) return true;
  const patterns = new Set(labels.map((label) => label.toLowerCase().replace(/\d+/g, "0")));
  return patterns.size === 1 && labels.every((label) => /^\D*\d+\D*$|^\D*\d{4}\D/.test(label));
}

/** The labels so that each unit's lines follow them; those that no unit settles stay as they first appear. */
function listedOrder({ labels }: Categories, ofRow: Int32Array): string[] | undefined {
  const later = new Map<string, Set<string>>();
  const earlier = new Map<string, number>();
  const seen = new Map<number, string[]>();
  labels.forEach((label, row) => {
    if (label === null) return;
    if (!later.has(label)) later.set(label, new Set());
    const own = seen.get(ofRow[row]) ?? [];
    seen.set(ofRow[row], own);
    // With a line for each cell of a matrix, a unit goes through its times more than once.
    if (own.includes(label)) return;
    const after = later.get(own[own.length - 1]);
    if (after && after.size < after.add(label).size) earlier.set(label, (earlier.get(label) ?? 0) + 1);
    own.push(label);
  });
  const order = [...later.keys()].filter((label) => !earlier.has(label));
  for (const label of order) {
    for (const next of later.get(label) ?? []) {
      earlier.set(next, (earlier.get(next) ?? 0) - 1);
      if (earlier.get(next) === 0) order.push(next);
    }
  }
  return order.length === later.size ? order : undefined;
}

/** Numbers and dates by size, and words such as "pre" and "post" as the units list them, if they all agree. */
function evidentOrder(table: Table, unit: string, time: string): { times?: string[]; fromLines: boolean } {
  const categories = categoriesOf(table, time);
  const times = naturalLevels(categories);
  if (categories.numeric || table.kind(time) === "date") return { times, fromLines: false };
  const counted = table.quantities(time);
  if (counted) {
    const values = new Map(categories.labels.map((label, row) => [label, counted[row]]));
    return { times: times.sort((a, b) => Number(values.get(a)) - Number(values.get(b))), fromLines: false };
  }
  if (areSelfOrdered(times)) return { times, fromLines: false };
  return { times: listedOrder(categories, unitsOf(table, unit).ofRow), fromLines: true };
}

const orderFix = (time: string): string =>
  `List them, earliest first, under "order": { ${quote(time)}: [...] } in the model.`;

/** The times of a model in which one follows another. */
export function timesInOrder(table: Table, unit: string, time: string): string[] {
  const { times, fromLines } = evidentOrder(table, unit, time);
  if (times && !fromLines) return times;
  const sorted = naturalLevels(categoriesOf(table, time));
  if (!times) {
    throw new InputError(
      `The order of the times ${listOf(sorted)} is not known, since the units list them in different orders. ${orderFix(time)}`,
    );
  }
  if (times.length > 1 && times.every((label, t) => label === sorted[t]))
    table.doubt(
      time,
      `The times are taken in the order of the lines, ${listOf(times)}, which may only be that of the alphabet. ${orderFix(time)}`,
    );
  return times;
}

/** For the columns of a matrix, which stay in the order of the alphabet: says so if the data show another. */
export function doubtAlphabet(table: Table, unit: string, time: string, labels: readonly string[]): void {
  const { times = labels } = table.kind(time) === "text" ? evidentOrder(table, unit, time) : {};
  if (times.some((label, t) => label !== labels[t]))
    table.doubt(
      time,
      `The times are taken in the order of the alphabet, ${listOf(labels)}, but the data suggest ${listOf(times)}. ${orderFix(time)}`,
    );
}
