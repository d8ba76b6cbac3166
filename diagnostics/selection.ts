// The tables by which candidates are compared, as text that the terminal and the report both lay out.
import type { Classification } from "./classification.ts";
import type { Total } from "./loo.ts";

/** Measures of fit. Higher is better for `logLik`, `elbo`, `evidence` and `entropy`; lower for the other criteria. */
export interface Criteria {
  readonly logLik?: number;
  /** Under `mcem`: the Monte Carlo standard error of `logLik`. */
  readonly mcseLogLik?: number;
  /** The number of free parameters; under `vb`, DIC's effective number. */
  readonly df?: number;
  /** The number of free parameters under every engine, which `aic`, `bic` and `sabic` count. */
  readonly parameters?: number;
  readonly aic?: number;
  readonly bic?: number;
  /** BIC adjusted for the sample's size, with (n + 2)/24 for n. */
  readonly sabic?: number;
  readonly icl?: number;
  /** The posterior mean of −2 log-likelihood. */
  readonly deviance?: number;
  readonly dic?: number;
  readonly waic?: number;
  /** −2 × the log predictive density of each unit when it is left out, by Pareto-smoothed importance sampling. */
  readonly looic?: number;
  /**
   * The largest Pareto k of any unit, and how many are above 0.7, where a unit's term of `looic` is unreliable.
   * Under `vb`: the Pareto k of the whole approximation, which is unreliable above 0.7.
   */
  readonly paretoK?: number;
  readonly highParetoK?: number;
  readonly elbo?: number;
  readonly evidence?: number;
  /** How cleanly the units are classified, from 0 to 1. It is no ground for choosing a count. */
  readonly entropy?: number;
  /** Hidden Markov models under `em`: the mean silhouette width of the visits in their likeliest states. Higher is better. */
  readonly silhouette?: number;
}

export interface SelectionRow {
  readonly structure?: string;
  readonly clusters: number;
  readonly criteria: Criteria;
  /** Set on the candidate that the result describes. */
  readonly chosen?: boolean;
  /** The units whose likeliest cluster is each one, and their mean probability of it. */
  readonly sizes?: readonly number[];
  readonly meanProbabilities?: readonly (number | null)[];
  /** Under `mcmc`: its criterion less that of the chosen candidate, with the standard error from pairing the units. */
  readonly differences?: { readonly waic?: Total; readonly looic?: Total };
  /** Under `method.bootstrap`: the test against one cluster less, and the replicates that could be fitted. */
  readonly bootstrap?: { readonly statistic: number; readonly p: number; readonly replicates: number };
  /** Why the candidate could not be fitted, or why its fit is in doubt. */
  readonly problem?: string;
}

/** Each criterion's name in print. */
export const CRITERION_NAMES = {
  logLik: "Log-likelihood",
  parameters: "Parameters",
  aic: "AIC",
  bic: "BIC",
  sabic: "SABIC",
  icl: "ICL",
  deviance: "Deviance",
  dic: "DIC",
  waic: "WAIC",
  looic: "LOOIC",
  elbo: "ELBO",
  evidence: "Evidence",
  entropy: "Entropy",
  silhouette: "Silhouette",
};

export type Criterion = keyof typeof CRITERION_NAMES;

const HIGHER_IS_BETTER: readonly string[] = ["logLik", "elbo", "evidence", "entropy", "silhouette"];

export const better = (name: keyof Criteria): string =>
  HIGHER_IS_BETTER.includes(name) ? "higher" : "lower";

/** A criterion turned so that higher is better; −∞ where it is missing. */
export function merit(criteria: Criteria, name: keyof Criteria): number {
  const value = criteria[name];
  if (value === undefined) return -Infinity;
  return HIGHER_IS_BETTER.includes(name) ? value : -value;
}

/** The criterion by which a method ranks its candidates. */
export function criterionOf(method: {
  readonly type: string;
  readonly select?: Criterion | "auto";
}): Criterion {
  const { type, select = "auto" } = method;
  if (select !== "auto") return select;
  return type === "vb" ? "evidence" : "bic";
}

/** What a classification adds to a candidate's row. */
export function sizesOf(
  classification?: Omit<Classification, "entropy">,
): Pick<SelectionRow, "sizes" | "meanProbabilities"> {
  if (!classification) return {};
  return {
    sizes: classification.sizes,
    meanProbabilities: classification.table.map((row, k) => row?.[k] ?? null),
  };
}

/** The best first, and the chosen one. Older results do not mark it, and chose the best. */
export function rankRows(
  rows: readonly SelectionRow[],
  select: Criterion,
): { ranked: SelectionRow[]; chosen: SelectionRow } {
  const score = ({ criteria }: SelectionRow): number => Math.max(merit(criteria, select), -Number.MAX_VALUE);
  const ranked = rows.toSorted((a, b) => score(b) - score(a));
  return { ranked, chosen: rows.find((row) => row.chosen) ?? ranked[0] };
}

export interface TextColumn {
  readonly heading: string;
  /** Undefined where the candidate has no such figure. */
  cell(row: SelectionRow): string | undefined;
}

export const ARROWS = "An arrow shows which way is better.";

const short = (value: number): string => String(Number(value.toFixed(1)));

export function criterionColumn(name: Criterion): TextColumn {
  if (name === "parameters") {
    return {
      heading: CRITERION_NAMES.parameters,
      cell({ criteria: { df, parameters = df } }) {
        return parameters === undefined ? undefined : short(parameters);
      },
    };
  }
  return {
    heading: `${CRITERION_NAMES[name]} ${better(name) === "higher" ? "↑" : "↓"}`,
    cell: ({ criteria }) => criteria[name]?.toFixed(name === "entropy" || name === "silhouette" ? 2 : 1),
  };
}

function differenceColumn(name: "waic" | "looic"): TextColumn {
  return {
    heading: "less chosen (se)",
    cell({ differences }) {
      const total = differences?.[name];
      return (
        total &&
        `${total.estimate > 0 ? "+" : ""}${total.estimate.toFixed(1)} (${total.se?.toFixed(1) ?? "-"})`
      );
    },
  };
}

export const PREDICTIVE_COLUMNS: readonly TextColumn[] = [
  { heading: "Bootstrap p, against one cluster less", cell: ({ bootstrap }) => bootstrap?.p.toPrecision(2) },
  criterionColumn("waic"),
  differenceColumn("waic"),
  criterionColumn("looic"),
  differenceColumn("looic"),
  {
    heading: "Pareto k ↓",
    cell: ({ criteria: { paretoK, highParetoK } }) =>
      paretoK === undefined
        ? undefined
        : paretoK.toFixed(2) + (highParetoK ? ` (${highParetoK} over 0.7)` : ""),
  },
];

export const SIZE_COLUMNS: readonly TextColumn[] = [
  criterionColumn("entropy"),
  criterionColumn("silhouette"),
  { heading: "Sizes", cell: ({ sizes }) => sizes?.map(short).join(" / ") },
  {
    heading: "Mean probabilities ↑",
    cell: ({ meanProbabilities }) => meanProbabilities?.map((p) => p?.toFixed(2) ?? "-").join(" / "),
  },
];

/** The headings, then a line for each row, of the columns in which any row has a figure. Empty if there are none. */
export function linesOf(rows: readonly SelectionRow[], columns: readonly TextColumn[]): string[][] {
  const shown = columns.filter(({ cell }) => rows.some((row) => cell(row) !== undefined));
  if (shown.length === 0) return [];
  return [
    shown.map(({ heading }) => heading),
    ...rows.map((row) => shown.map(({ cell }) => cell(row) ?? "-")),
  ];
}

/** The headings, then a line for each likeliest cluster, with the mean probability of every cluster. */
export function classificationLines({ table }: Pick<Classification, "table">, noun: string): string[][] {
  return [
    ["Likeliest", ...table.map((_, k) => `${noun} ${k + 1}`)],
    ...table.map((row, k) => [`${noun} ${k + 1}`, ...table.map((_, j) => row?.[j].toFixed(3) ?? "-")]),
  ];
}
