import { range } from "../../../core/arrays.ts";
import { normalQuantile } from "../../../core/special.ts";
import { numeral } from "../../../diagnostics/report/format.ts";
import { marginalOf } from "../../../diagnostics/summary.ts";
import type { View } from "../../../diagnostics/views.ts";
import type { Design } from "../../../tables/formula/design.ts";
import type { ViewRequest } from "../../family.ts";

/** The posterior of a ratio whose log is a coefficient, or a difference of two. */
export interface Ratio {
  /** exp(`logRatio`), and its 95% interval. Null where a number cannot hold it, for a term on a tiny scale. */
  readonly ratio: number | null;
  readonly lower: number | null;
  readonly upper: number | null;
  /** The posterior mean and sd of the log of the ratio, or its estimate and standard error. */
  readonly logRatio: number;
  readonly logSd: number;
}

/** How one unit more of a term of `membership` multiplies the odds of a cluster against cluster 1. */
export interface OddsRatio extends Ratio {
  readonly term: string;
  readonly cluster: number;
}

function ratioOf(log: number): number | null {
  const ratio = Math.exp(log);
  return ratio > 0 && ratio < Infinity ? ratio : null;
}

/** From an estimate of the log odds ratio and its standard error. */
export function waldOddsRatio(term: string, cluster: number, logRatio: number, logSd: number): OddsRatio {
  const [ratio, lower, upper] = [0.5, 0.025, 0.975].map((p) => ratioOf(logRatio + normalQuantile(p) * logSd));
  return { term, cluster, ratio, lower, upper, logRatio, logSd };
}

export function ratioOfDraws(logs: Float64Array): Ratio {
  const { mean, sd, q025, q975 } = marginalOf(logs);
  const [ratio, lower, upper] = [mean, q025, q975].map(ratioOf);
  return { ratio, lower, upper, logRatio: mean, logSd: sd };
}

/** The ratio, its interval and its log, as cells of a table. */
export function ratioCells({ ratio, lower, upper, logRatio, logSd }: Ratio): string[] {
  // A ratio for each dollar of income is close to 1, and needs the digits of its own uncertainty.
  const text = (value: number | null): string =>
    value === null ? "out of range" : numeral(value, value * Math.min(10 * logSd, 1));
  return [text(ratio), `${text(lower)} to ${text(upper)}`, numeral(logRatio, logSd, 2)];
}

export function intervalCaution(variational: boolean): string[] {
  return variational ? ['Under "vb" the intervals can be too narrow. Fit by "mcmc" to publish them.'] : [];
}

/** exp(γₖ − γ₁) for each term of the membership but the intercept, which gives odds and no ratio. */
export function oddsRatiosOf(
  membership: Design | undefined,
  clusters: number,
  drawsOf: (quantity: string) => Float64Array,
): { oddsRatios?: OddsRatio[] } {
  if (!membership || clusters === 1) return {};
  const terms = membership.columns.filter(({ factors }) => factors.length > 0);
  const oddsRatios = terms.flatMap(({ name: term }) => {
    const [first, ...others] = range(clusters).map((k) => drawsOf(`membership.${term}[${k + 1}]`));
    return others.map((own, k) => ({
      term,
      cluster: k + 2,
      ...ratioOfDraws(own.map((value, draw) => value - first[draw])),
    }));
  });
  return { oddsRatios };
}

/** The odds ratios in words and cells, for the terminal and the report. */
export function oddsRatioTable(
  oddsRatios: readonly OddsRatio[],
  variational: boolean,
): { title: string; notes: string[]; header: string[]; rows: string[][] } {
  const rows = oddsRatios.map((ratio) => [ratio.term, `${ratio.cluster} against 1`, ...ratioCells(ratio)]);
  return {
    title: "Odds ratios of membership",
    notes: [
      "Each is for one unit more of its term, or for its level against the first.",
      "The coefficients named membership.* sum to 0 over the clusters, and are not log odds ratios.",
      ...intervalCaution(variational),
    ],
    header: ["term", "cluster", "odds ratio", "95% interval", "log odds ratio"],
    rows,
  };
}

export function oddsRatioViews(
  oddsRatios: readonly OddsRatio[] | undefined,
  { result }: ViewRequest,
): View[] {
  if (!oddsRatios?.length) return [];
  const { method } = result.spec as { method: { type: string } };
  const { title, notes, header, rows } = oddsRatioTable(oddsRatios, method.type === "vb");
  return [{ type: "table", title, note: notes.join(" "), panels: [{ columns: header, rows }] }];
}
