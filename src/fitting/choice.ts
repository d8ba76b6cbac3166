import { argmax, range } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import { criterionOf, merit } from "../../diagnostics/selection.ts";
import type { SelectionRow } from "../result/result.ts";
import type { McmcMethod, OptimizingMethod } from "../spec/method.ts";

// Both are on the scale of BIC, which is twice the log of the odds.
/** A candidate that has not converged must lead by more than this to be preferred to one that has. */
export const REACH = 10;
/** Odds of 10 to 1. */
const CLOSE = 2 * Math.log(10);

type Selecting = McmcMethod | OptimizingMethod;

export interface Contender extends SelectionRow {
  /** Why its optimum is spurious, so that its criteria say nothing about the data. */
  readonly degenerate?: string;
  /** Its fit was left unfinished, because it was far behind. */
  readonly rough?: boolean;
}

export interface Choice<Method> {
  readonly index: number;
  /** With `auto` replaced by its criterion wherever that alone makes the same choice. */
  readonly method: Method;
  readonly warnings: string[];
}

const nameOf = ({ structure, clusters }: Contender): string =>
  `${plural(clusters, "cluster")}${structure ? ` (${structure})` : ""}`;

/**
 * Chooses among candidates. A criterion named in `select` decides alone. Under `auto` the engine's own criterion
 * decides, but a degenerate fit gives way to any that is not, and an unconverged one to a sound one within reach.
 */
export function choose<Method extends Selecting>(rows: readonly Contender[], method: Method): Choice<Method> {
  const criterion = criterionOf(method);
  const merits = rows.map(({ criteria, rough }) => (rough ? -Infinity : merit(criteria, criterion)));
  const lead = (a: number, b: number): number => (criterion === "evidence" ? 2 : 1) * (merits[a] - merits[b]);
  const bestOf = (some: readonly number[]): number | undefined => some[argmax(some.map((c) => merits[c]))];
  const scored = range(rows.length).filter((c) => merits[c] > -Infinity);
  const top = bestOf(scored) ?? 0;
  const proper = scored.filter((c) => !rows[c].degenerate);
  const leader = bestOf(proper) ?? top;
  const sound = proper.filter((c) => !rows[c].problem && lead(leader, c) <= REACH);
  const index = method.select === "auto" ? (bestOf(sound) ?? leader) : top;

  const gap = (a: number): string => `${Math.abs(merits[a] - merits[index]).toFixed(1)} in ${criterion}`;
  const passedOver = [...new Set([top, leader])].filter((c) => method.select === "auto" && c !== index);
  const warnings = passedOver.map(
    (c) =>
      `The fit with ${nameOf(rows[c])} leads by ${gap(c)}, but was passed over because it ` +
      `${rows[c].degenerate ? "is degenerate" : "had not converged"}; "selection" says more. To have it all the ` +
      `same, set method.select to "${criterion}".`,
  );
  const rival = bestOf(proper.filter((c) => rows[c].clusters !== rows[index].clusters));
  const givesOdds = criterion === "bic" || criterion === "evidence";
  if (givesOdds && rival !== undefined && !passedOver.includes(rival) && lead(index, rival) < CLOSE) {
    warnings.push(
      `The choice of ${nameOf(rows[index])} is close: the fit with ${nameOf(rows[rival])} differs by only ` +
        `${gap(rival)}, which gives odds of less than 10 to 1. Report both.`,
    );
  }
  return { index, method: index === top ? { ...method, select: criterion } : method, warnings };
}

export function marked(rows: readonly SelectionRow[], { index }: Choice<unknown>): SelectionRow[] {
  return rows.with(index, { ...rows[index], chosen: true });
}
