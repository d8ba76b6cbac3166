import type { Row } from "../../tables/input.ts";
import type { Design } from "./plan.ts";
import type { Replicate } from "./replicate.ts";

export interface Rows {
  /** One row per replicate, fit and quantity. A failed fit has one row, without a quantity. */
  readonly results: readonly Row[];
  /** Why fits failed or did not converge. */
  readonly problems: readonly Row[];
  readonly timings: readonly Row[];
}

export function columnsOf({ axes, plan }: Design, table: keyof Rows): string[] {
  const last = plan.type === "calibration" ? ["rank"] : ["lower", "upper"];
  const own = {
    results: ["structure", "quantity", "truth", "estimate", ...last],
    problems: ["problem"],
    timings: ["seconds"],
  };
  return [...axes, "replicate", "seed", "fit", "status", ...own[table]];
}

export function labelsOf({ axes, cells }: Design, cell: number): Row {
  return Object.fromEntries(axes.map((axis, a) => [axis, cells[cell].labels[a]]));
}

/** The rows that one replicate adds to a table. */
export function rowsOf(
  design: Design,
  cell: number,
  { index, seed, attempts }: Replicate,
  table: keyof Rows,
): Row[] {
  const columns = columnsOf(design, table);
  return attempts.flatMap(({ findings, ...facts }, f) => {
    if (table === "problems" && facts.status === "ok") return [];
    const known: Row = {
      ...labelsOf(design, cell),
      ...facts,
      replicate: index + 1,
      seed,
      fit: design.cells[cell].fits[f].name,
    };
    const lines: readonly object[] = table === "results" && findings.length > 0 ? findings : [{}];
    return lines.map((own) => {
      const row: Record<string, Row[string]> = {};
      for (const name of columns) row[name] = (own as Row)[name] ?? known[name] ?? null;
      return row;
    });
  });
}
