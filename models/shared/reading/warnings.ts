// Warnings that several families give.

import { sum } from "../../../core/arrays.ts";
import { listOf, plural } from "../../../core/errors.ts";

export const UNUSED_PRIORS =
  'EM finds the maximum likelihood, so the priors are not used. Use "mcmc" for them.';

/** At most one warning, about the missing cells of units that have `size` cells each. */
export function gapWarnings(
  { gaps, units }: { readonly gaps: ReadonlyMap<number, Int32Array>; readonly units: readonly string[] },
  size: number,
  noun: "row" | "unit",
): string[] {
  if (gaps.size === 0) return [];
  const missing = sum(Array.from(gaps.values(), ({ length }) => length));
  const empty = [...gaps].filter(([, { length }]) => length === size).map(([i]) => units[i]);
  const kept =
    empty.length > 0 ? ` Those with no value at all get the prior probabilities: ${listOf(empty)}.` : "";
  return [
    `${plural(missing, "cell")} of ${plural(gaps.size, noun)} ${missing === 1 ? "is" : "are"} missing, and taken as missing at random.${kept}`,
  ];
}
