// The parts of a result as named columns.
import { InputError } from "../../core/errors.ts";
import { type Draws, drawsOf } from "../../diagnostics/draws.ts";
import type { Summary } from "../../diagnostics/summary.ts";
import type { Profiles } from "../../models/longitudinal/outputs.ts";
import type { Result } from "../result/result.ts";
import { memberLines } from "../result/visits.ts";
import { classificationColumns, selectionColumns } from "./selection.ts";

export type Column = Int32Array | Float64Array | readonly (string | null)[] | readonly (number | null)[];
export type NamedColumns = readonly (readonly [string, Column])[];
export type Part = "draws" | "clusters" | "summary" | "selection" | "classification" | "courses";

const WHOLE_NUMBERS = ["cluster", "state", "outlier"];

export function requireSummary({ summary, spec }: Result): Summary {
  if (summary && Object.keys(summary).length > 0) return summary;
  throw new InputError(
    `This run used the method "${spec.method.type}", which gives no summary. Its estimates are in result.json.`,
  );
}

export function requireDraws({ draws, spec }: Result): Draws {
  if (draws) return draws;
  throw new InputError(
    `This run used the method "${spec.method.type}", which makes no draws. Export its clusters as csv or arrow, or fit with "mcmc".`,
  );
}

function drawColumns(draws: Draws): NamedColumns {
  const indices = new Int32Array(draws.chains * draws.length);
  return [
    [".chain", indices.map((_, i) => Math.floor(i / draws.length) + 1)],
    [".iteration", indices.map((_, i) => (i % draws.length) + 1)],
    ...draws.names.map((name, j) => [name, drawsOf(draws, j)] as const),
  ];
}

function clusterColumns(result: Result): NamedColumns {
  const { header, name, figures, cluster } = memberLines(result);
  const lines = cluster.map((_, i) => [...name(i), ...figures(i)]);
  return header.map((title, j) => {
    const cells = lines.map((line) => line[j]);
    return [title, WHOLE_NUMBERS.includes(title) ? Int32Array.from(cells, Number) : (cells as Column)];
  });
}

function summaryColumns(summary: Summary): NamedColumns {
  const rows = Object.values(summary);
  const keys = Object.keys(rows[0]) as (keyof (typeof rows)[0])[];
  return [
    ["name", Object.keys(summary)],
    ...keys.map((key) => [key, rows.map((row) => row[key] ?? null)] as const),
  ];
}

/** One row for each outcome, cluster and time. */
function courseColumns({ estimates }: Result): NamedColumns {
  const { time, outcomes = {} } = (estimates.profiles ?? {}) as Partial<Profiles>;
  const rows = Object.entries(outcomes).flatMap(([outcome, bands]) =>
    bands.flatMap((band, k) => band.mean.map((_, t) => ({ outcome, band, k, t }))),
  );
  if (!time || rows.length === 0) {
    throw new InputError(
      'This run has no courses. They come from a "longitudinal" model that names its "time" column; ' +
        "if this one does, its warnings say why they were left out.",
    );
  }
  return [
    ["outcome", rows.map(({ outcome }) => outcome)],
    ["cluster", Int32Array.from(rows, ({ k }) => k + 1)],
    ["time", rows.map(({ t }) => time[t])],
    ...(["mean", "lower", "upper"] as const).map(
      (key) => [key, rows.map(({ band, t }) => band[key][t])] as const,
    ),
  ];
}

export function columnsOf(result: Result, part: Part): NamedColumns {
  if (part === "selection") return selectionColumns(result);
  if (part === "classification") return classificationColumns(result);
  if (part === "courses") return courseColumns(result);
  if (part === "draws") return drawColumns(requireDraws(result));
  return part === "clusters" ? clusterColumns(result) : summaryColumns(requireSummary(result));
}
