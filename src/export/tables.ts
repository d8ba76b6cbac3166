// The parts of a result as named columns.
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { type Draws, drawsOf } from "../../diagnostics/draws.ts";
import type { ReportedFit } from "../../diagnostics/report/fit-page.ts";

export type Column = Int32Array | Float64Array | readonly string[] | readonly (number | null)[];
export type NamedColumns = readonly (readonly [string, Column])[];
export type Part = "draws" | "clusters" | "summary";

export function requireDraws({ draws, spec }: ReportedFit): Draws {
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

function probabilityColumns(rows: readonly (readonly number[])[]): NamedColumns {
  return range(rows[0].length).map((k) => [`probability${k + 1}`, Float64Array.from(rows, (row) => row[k])]);
}

function clusterColumns({ units, cluster, probabilities, visits }: ReportedFit): NamedColumns {
  if (units && cluster && probabilities) {
    return [["unit", units], ["cluster", Int32Array.from(cluster)], ...probabilityColumns(probabilities)];
  }
  if (!visits)
    throw new InputError("This run has no clusters. Export its draws or its summary, or read result.json.");
  return [
    ["unit", visits.map(({ unit }) => unit)],
    ["time", visits.map(({ time }) => time) as Column],
    ["state", Int32Array.from(visits, ({ state }) => state)],
    ...probabilityColumns(visits.map((visit) => visit.probabilities)),
  ];
}

function summaryColumns({ summary, spec }: ReportedFit): NamedColumns {
  const rows = Object.values(summary ?? {});
  if (!summary || rows.length === 0) {
    throw new InputError(
      `This run used the method "${spec.method.type}", which gives no summary. Its estimates are in result.json.`,
    );
  }
  const keys = Object.keys(rows[0]) as (keyof (typeof rows)[0])[];
  return [
    ["name", Object.keys(summary)],
    ...keys.map((key) => [key, rows.map((row) => row[key] ?? null)] as const),
  ];
}

export function columnsOf(result: ReportedFit, part: Part): NamedColumns {
  if (part === "draws") return drawColumns(requireDraws(result));
  return part === "clusters" ? clusterColumns(result) : summaryColumns(result);
}
