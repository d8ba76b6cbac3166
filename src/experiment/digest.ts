// The few figures per cell and fit that the screen and the report lead with.
import { mean } from "../../core/arrays.ts";
import { numeral } from "../../diagnostics/report/format.ts";
import type { Row } from "../../tables/input.ts";
import type { ExperimentSummary } from "./summary.ts";

/** One fit in one cell. */
export interface ArmSummary {
  /** The grid's values, as text. */
  readonly cell: readonly string[];
  readonly fit: string;
  readonly counts: Row;
  readonly rows: readonly Row[];
  readonly ranks: NonNullable<ExperimentSummary["ranks"]>;
}

export const HEADLINES = [
  { title: "Right count", quantity: "clusters", measure: "correct" },
  { title: "ARI", quantity: "ari", measure: "mean" },
  { title: "Error rate", quantity: "errorRate", measure: "mean" },
  { title: "Any finding", quantity: "anyFinding", measure: "mean" },
] as const;

export function axesOf({ plan }: ExperimentSummary): string[] {
  return Object.keys(plan.grid ?? {});
}

/** The last word of each path, unless two would then be alike. */
export function shortAxes(found: ExperimentSummary): string[] {
  const short = axesOf(found).map((axis) => /[^.]*[^\d.][^.]*(\.\d+)*$/.exec(axis)?.[0] ?? axis);
  return new Set(short).size === short.length ? short : axesOf(found);
}

export function armsOf(found: ExperimentSummary): ArmSummary[] {
  const axes = axesOf(found);
  const keyOf = (row: Readonly<Record<string, unknown>>): string =>
    JSON.stringify([...axes, "fit"].map((name) => row[name]));
  const arms = new Map(
    found.counts.map((counts) => [
      keyOf(counts),
      {
        cell: axes.map((axis) => String(counts[axis])),
        fit: String(counts.fit),
        counts,
        rows: [] as Row[],
        ranks: [] as ArmSummary["ranks"][number][],
      },
    ]),
  );
  for (const row of found.summary) arms.get(keyOf(row))?.rows.push(row);
  for (const row of found.ranks ?? []) arms.get(keyOf(row))?.ranks.push(row);
  return [...arms.values()];
}

export function figureOf({ rows }: ArmSummary, quantity: string, measure: string): Row | undefined {
  return rows.find((row) => row.quantity === quantity && row.measure === measure);
}

/** "0.912 ± 0.004": a figure to the digits that its Monte Carlo error allows. */
export function withError(row: Row | undefined): string {
  if (!row) return "–";
  const [value, error] = [Number(row.value), Number(row.mcse)];
  return error > 0 ? `${numeral(value, error, 2)} ± ${numeral(error, error, 2)}` : numeral(value);
}

/** A header and a line per cell and fit. The first `left` columns are labels. Columns with no figure are left out. */
export function overview(found: ExperimentSummary): { header: string[]; lines: string[][]; left: number } {
  const arms = armsOf(found);
  const average = (values: number[]): string => (values.length > 0 ? numeral(mean(values), 0.1) : "–");
  const columns: [string, (arm: ArmSummary) => string][] = [
    ["Replicates", ({ counts }) => String(counts.replicates)],
    ["Unconverged", ({ counts }) => String(counts.unconverged)],
    ["Failed", ({ counts }) => String(counts.failed)],
    ...HEADLINES.map(({ title, quantity, measure }): (typeof columns)[number] => [
      title,
      (arm) => withError(figureOf(arm, quantity, measure)),
    ]),
    [
      "Mean coverage",
      ({ rows }) => average(rows.filter((row) => row.measure === "coverage").map((row) => Number(row.value))),
    ],
    ["Quantities", ({ ranks }) => String(ranks.length || "–")],
    ["Smallest p", ({ ranks }) => numeral(Math.min(...ranks.map(({ pValue }) => pValue)), undefined, 2)],
  ];
  const shown = columns.filter(([, cell]) => arms.some((arm) => cell(arm) !== "–"));
  return {
    header: [...shortAxes(found), "Fit", ...shown.map(([title]) => title)],
    lines: arms.map((arm) => [...arm.cell, arm.fit, ...shown.map(([, cell]) => cell(arm))]),
    left: axesOf(found).length + 1,
  };
}
