import type { Prediction } from "../verbs/predict.ts";
import { describeMarginals } from "./marginals.ts";
import { brief, columns } from "./text.ts";

const MOST_ROWS = 20;

type Entry = Readonly<Record<string, unknown>>;

/** The lists of rows that a prediction may have besides its units. */
const SECTIONS = {
  visits: "States",
  byVisit: "Visit by visit",
  risksByVisit: "Risks, visit by visit",
  risks: "Risks",
  effects: "Random effects",
  residuals: "Fitted values and residuals",
  courses: "Courses",
  forecasts: "Forecasts",
  imputations: "Imputations",
};

function cell(key: string, value: unknown): string {
  if (Array.isArray(value)) return value.map((p) => Number(p).toFixed(3)).join("  ");
  if (typeof value !== "number") return value === undefined ? "" : String(value);
  return Number.isInteger(value) || key === "time" || key === "landmark"
    ? String(Number(value.toPrecision(10)))
    : brief(value);
}

/** The first rows of a list, with the keys that fit in a cell. */
function table(entries: readonly Entry[]): string {
  const shown = entries.slice(0, MOST_ROWS);
  const fits = (key: string, value: unknown): boolean =>
    key === "probabilities" ? Array.isArray(value) : typeof value !== "object";
  const keys = [...new Set(shown.flatMap(Object.keys))].filter((key) =>
    shown.every((entry) => fits(key, entry[key])),
  );
  const rest =
    entries.length > MOST_ROWS ? `\n  and ${entries.length - MOST_ROWS} more: see them all with --json` : "";
  return columns([keys, ...shown.map((entry) => keys.map((key) => cell(key, entry[key])))]) + rest;
}

/** A prediction, with the keys of any family that the screen shows. */
type Shown = Prediction &
  Partial<
    Pick<Prediction<"custom">, "predictive" | "summary"> &
      Pick<Prediction<"longitudinal">, "classified" | "byVisit"> &
      Pick<Prediction<"mmcd">, "outliers" | "distances">
  >;

export function describePrediction(prediction: Shown): string {
  if (prediction.predictive && prediction.summary) return describeMarginals(prediction.summary);
  const { units = [], cluster, probabilities, classified, outliers, distances } = prediction;
  const flagged = outliers && new Set(outliers);
  const clustered = probabilities?.[0]?.length > 1;
  const rows = units.map((unit, i) => ({
    unit,
    ...(clustered && {
      cluster: classified?.[i] === null ? `${cluster[i]} (unsure)` : cluster[i],
      probabilities: probabilities[i],
    }),
    ...(distances && { distance: distances[i] }),
    ...(flagged && { outlier: flagged.has(unit) }),
  }));
  const risksByVisit = prediction.byVisit?.flatMap(({ risks = [] }) => risks);
  const lists = Object.entries(SECTIONS).flatMap(([key, title]) => {
    const entries = key === "risksByVisit" ? risksByVisit : prediction[key];
    return Array.isArray(entries) && entries.length > 0 ? [`${title}\n${table(entries)}`] : [];
  });
  const parts = [...(Object.keys(rows[0] ?? {}).length > 1 ? [table(rows)] : []), ...lists];
  return parts.join("\n\n") || "See the prediction with --json.";
}
