import { range } from "../../core/arrays.ts";
import { InputError, quote, suggest } from "../../core/errors.ts";
import type { Draws } from "../../diagnostics/draws.ts";

/** The draws that a result keeps. */
export interface KeptDraws extends Draws {
  /** When `keep` leaves quantities out: a few evenly spaced draws of them all, for predictions. */
  readonly whole?: Draws;
}

/** The most numbers that a fit holds in memory as draws: 2 GB. */
export const MOST_HELD = 250_000_000;

/** "mean" takes in mean[1], mean.x[1] and so on. */
function covers(wanted: string, name: string): boolean {
  return name.startsWith(wanted) && /^$|^[.[]/.test(name.slice(wanted.length));
}

/** The positions of the quantities that `keep` names; of all, if it is not given. */
export function keptColumns(names: readonly string[], keep: readonly string[] | undefined): number[] {
  return range(names.length).filter((j) => keep?.some((wanted) => covers(wanted, names[j])) ?? true);
}

export function requireKnown(keep: readonly string[], names: readonly string[]): void {
  const unknown = keep.find((wanted) => !names.some((name) => covers(wanted, name)));
  if (unknown === undefined) return;
  const stems = [...new Set(names.map((name) => name.replace(/\[[\d,]*\]$/, "")))];
  throw new InputError(`In method.keep: no quantity is named ${quote(unknown)}. ${suggest(unknown, stems)}`);
}
