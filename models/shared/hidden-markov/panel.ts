import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../../../core/errors.ts";
import { columnName, count } from "../../../core/schema.ts";
import type { Series } from "../../../priors/markov-chain.ts";
import { matrixOptions } from "../../../tables/matrices.ts";
import type { Candidate } from "../../family.ts";
import { candidatesOf } from "../options/clusters.ts";
import type { Visits } from "./visits.ts";

const states = count.max(100);

/** The options of every hidden Markov model. */
export const seriesOptions = {
  unit: columnName,
  time: columnName,
  order: matrixOptions.order,
  clusters: z.union([states, z.array(states).min(1)], {
    error: "give the number of states, or a list such as [1, 2, 3] to choose from.",
  }),
};

/** Units seen at a series of times. The visits that have a state are the model's; those after a dropout are not. */
export interface Panel extends Series {
  readonly ids: readonly string[];
  /** All visits, by unit and then by time. */
  readonly all: Visits;
  /** The position in `all` of each of the model's visits. */
  readonly kept: Int32Array;
}

/** What a fit keeps of the times. */
export interface SeriesEncoding {
  /** In order. */
  readonly times: readonly string[];
  /** The visits of the longest series. */
  readonly longest: number;
}

/** `dropped` says which visits come after a dropout. */
export function panelOf(ids: readonly string[], all: Visits, dropped?: (visit: number) => boolean): Panel {
  const first = new Int32Array(ids.length + 1);
  const leaves = new Uint8Array(ids.length);
  const kept: number[] = [];
  all.unit.forEach((i, visit) => {
    const gone = dropped?.(visit) ?? false;
    const opening = all.unit[visit - 1] !== i;
    if (gone ? opening : leaves[i]) {
      const when = `at time ${quote(all.times[all.time[visit]])}`;
      throw new InputError(
        gone
          ? `Unit ${quote(ids[i])} has dropped out ${when}, its first visit, so nothing is known of it. Remove its lines.`
          : `Unit ${quote(ids[i])} is back ${when} after dropping out. Mark a missed visit by empty cells, not as a dropout.`,
      );
    }
    if (gone) leaves[i] = 1;
    else first[i + 1] = kept.push(visit);
  });
  return { ids, all, kept: Int32Array.from(kept), first, leaves: dropped && leaves };
}

/** The id of each visit's unit. */
export function visitUnits({ ids, all, kept }: Panel): string[] {
  return Array.from(kept, (visit) => ids[all.unit[visit]]);
}

export function encodingOf({ ids, all }: Pick<Panel, "ids" | "all">): SeriesEncoding {
  const lengths = new Int32Array(ids.length);
  for (const i of all.unit) lengths[i]++;
  return { times: all.times, longest: lengths.reduce((most, length) => Math.max(most, length)) };
}

/** Every pair of a structure and a number of states, each of which needs `least` visits. */
export function stateCandidates(
  panel: Panel,
  clusters: number | number[],
  structures: readonly string[],
  least: number,
): Candidate[] {
  const most = Math.max(...[clusters].flat());
  const visits = panel.kept.length;
  if (visits >= Math.max(least + most - 1, most)) return candidatesOf(clusters, visits, structures);
  throw new InputError(
    `There are too few units: ${plural(panel.ids.length, "unit")} with ${plural(visits, "visit")} in all, and ` +
      `${plural(most, "state")} of this size need at least ${least + most - 1}. Add units, or ask for fewer states or variables.`,
  );
}

export function panelWarnings({ ids, all, kept, leaves }: Panel): string[] {
  const skipping = new Set(
    range(all.unit.length)
      .filter((v) => all.unit[v - 1] === all.unit[v] && all.time[v] - all.time[v - 1] > 1)
      .map((v) => ids[all.unit[v]]),
  );
  const warnings = [
    skipping.size > 0 &&
      `Each visit is one step of the chain, however long after the last it comes. ${plural(skipping.size, "unit")} ` +
        `skipped a time that others have: ${listOf([...skipping])}.`,
    kept.length === ids.length &&
      !leaves?.includes(1) &&
      "No unit has two visits, so this is a plain mixture and the transitions mean nothing.",
  ];
  return warnings.filter((warning) => warning !== false);
}
