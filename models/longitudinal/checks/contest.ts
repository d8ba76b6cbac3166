// Sets models beside each other by their log evidence under `vb`, each at every count from the fit's own down to one.

import { argmax, range } from "../../../core/arrays.ts";
import { plural } from "../../../core/errors.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { CheckRequest, Rival } from "../../checks.ts";
import { allCovariates, pickRows, responseColumns, spellColumns } from "../covariates.ts";
import type { Encoding } from "../encoding.ts";
import type { Options } from "../options.ts";
import type { Estimates } from "../parameters.ts";

/** Rivals are fitted to a sample of this many units at most. */
const MOST_UNITS = 500;
/** A gain in log evidence beyond this is very strong (Kass and Raftery 1995). */
const STRONG = 5;
/** What a further cluster must gain before it counts as the better fit. */
const PER_CLUSTER = 3;

export type Request = CheckRequest<Options, Encoding, Estimates>;
export type Outcomes = Options["outcomes"];

/** One model's fits. */
export interface Standing {
  /** By falling count. Their evidence is on the scale of the user's responses. */
  readonly fits: readonly Rival[];
  readonly best: Rival;
  readonly score: number;
}

/** Whether a rival shows that the model lacks something: it fits far better, or as well with fewer clusters. */
export function beats(rival: Standing, model: Standing): boolean {
  const gain = rival.score - model.score;
  return gain > STRONG || (gain > 0 && rival.best.fitted.clusters < model.best.fitted.clusters);
}

export class Contest {
  readonly table: Table;
  /** Says so if the rivals see only a sample. */
  readonly scope: string;
  /** Those units' clusters in the user's fit, from 0. */
  readonly labels: Int32Array;
  private readonly known = new Map<string, Rival[]>();

  constructor(private readonly request: Request) {
    const { fitted, table, cluster, random } = request;
    const { ids, ofRow } = unitsOf(table, fitted.options.unit);
    const sampled = ids.length > MOST_UNITS;
    const kept = sampled
      ? random
          .split("units")
          .shuffle(range(ids.length))
          .slice(0, MOST_UNITS)
          .sort((a, b) => a - b)
      : range(ids.length);
    const chosen = new Set(kept);
    const rows = range(table.rows).filter((row) => chosen.has(ofRow[row]));
    const columns = [...allCovariates(fitted), ...responseColumns(fitted), ...spellColumns(fitted)];
    this.table = sampled
      ? pickRows(table, columns, rows, [[fitted.options.unit, rows.map((row) => ofRow[row])]])
      : table;
    this.scope = sampled ? ` on a sample of ${plural(MOST_UNITS, "unit")}` : "";
    const present = [...new Set(kept.map((i) => cluster[i]))];
    this.labels = Int32Array.from(kept, (i) => present.indexOf(cluster[i]));
  }

  /**
   * Undefined if the data refuse the model. All sides get the default priors and shared weights, which suit any of them.
   * `logJacobian` is that of the changes to the responses.
   */
  async standing(
    outcomes: Outcomes,
    logJacobian = 0,
    vary = this.request.written.vary,
  ): Promise<Standing | undefined> {
    const { type, unit } = this.request.written;
    const key = JSON.stringify([outcomes, vary]);
    const { table, labels } = this;
    const found =
      this.known.get(key) ??
      (await this.request.rivals({ model: { type, unit, vary, outcomes }, table, method: "vb", labels }));
    this.known.set(key, found);
    if (found.length === 0) return undefined;
    const fits = found.map((rival) => ({ ...rival, evidence: rival.evidence + logJacobian }));
    const scores = fits.map(({ evidence, fitted }) => evidence - PER_CLUSTER * (fitted.clusters - 1));
    return { fits, best: fits[argmax(scores)], score: Math.max(...scores) };
  }

  /** How a model that `beats` another does so, in words. */
  gainOf(after: Standing, before: Standing): string {
    const gain = Math.round(after.best.evidence - before.best.evidence);
    if (gain > STRONG || after.best.fitted.clusters >= before.best.fitted.clusters)
      return `raises the log evidence by ${gain}${this.scope}, where ${STRONG} is strong`;
    return `fits as well with fewer clusters${this.scope}`;
  }
}

/** Whether one population under `mended` explains the data as well as the clusters did under `original`, in words. */
export function onePopulation(mended: Standing, original: Standing, changes: number): string {
  const single = mended.fits.find(({ fitted }) => fitted.clusters === 1);
  const clustered = original.fits.filter(({ fitted }) => fitted.clusters > 1).map(({ evidence }) => evidence);
  if (!single || clustered.length === 0) return "";
  const lead = single.evidence - Math.max(...clustered);
  const subject = `One population with ${changes > 1 ? "the changes so far" : "this change"}`;
  if (lead < -STRONG)
    return `${subject} explains the data worse than the clusters do, by ${Math.round(-lead)}, so there may still be groups.`;
  const how =
    lead > STRONG ? `better than the clusters do, by ${Math.round(lead)}` : "as well as the clusters do";
  return `${subject} explains the data ${how}, so the clusters shown may not be real.`;
}
