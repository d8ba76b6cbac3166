import { range } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { Labels } from "../../../priors/categorical.ts";
import type { Cell, Table } from "../../../tables/table.ts";
import { cellsOf } from "../../shared/reading/cells.ts";
import { allCovariates, pickRows, responseColumns } from "../covariates.ts";
import type { Estimates, Panel } from "../parameters.ts";
import type { FollowUp, History } from "./follow-up.ts";
import { Marginals } from "./marginals.ts";
import { Risks } from "./risks.ts";

/** Each history as a unit. Its later rows lose their outcomes, but stay, since any row may give the unit's covariates. */
function tableOf(panel: Panel, table: Table, followUp: FollowUp, histories: readonly History[]): Table {
  const rows = histories.flatMap((history, h) => {
    const seen = new Set(history.rows);
    return followUp.rows[history.unit].map((row) => ({ h, row, seen: seen.has(row) }));
  });
  const responses = responseColumns(panel).map((name): [string, Cell[]] => {
    const cells = cellsOf(table, name);
    return [name, rows.map(({ row, seen }) => (seen ? cells[row] : null))];
  });
  return pickRows(
    table,
    allCovariates(panel),
    rows.map(({ row }) => row),
    [[panel.options.unit, rows.map(({ h }) => h)], ...responses],
  );
}

/** Scores units by what was known of them at some times: their clusters' probabilities, and their risks by `times`. */
export class HistoryScorer {
  readonly risks?: Risks;
  private readonly marginals: Marginals;
  private readonly labels: Labels;
  private readonly sums: Float64Array;
  private draws = 0;

  constructor(
    panel: Panel,
    table: Table,
    heap: Heap,
    followUp: FollowUp,
    readonly histories: readonly History[],
    { times, nodes }: { readonly times: readonly number[]; readonly nodes?: number },
  ) {
    const expanded = tableOf(panel, table, followUp, histories);
    this.marginals = new Marginals(panel, expanded, heap, nodes, followUp.spellsAt(histories));
    this.labels = new Labels(heap, histories.length, panel.clusters);
    this.sums = new Float64Array(this.labels.probabilities.length);
    if (times.length > 0 && followUp.events.length > 0)
      this.risks = new Risks(table, followUp, histories, this.marginals, times);
  }

  observe(estimates: Estimates): void {
    const { labels } = this;
    this.marginals.logJoint(estimates, labels.probabilities);
    labels.normalize(estimates.weights.length);
    addScaled(this.sums, 1, labels.probabilities);
    this.risks?.observe(estimates, labels.probabilities);
    this.draws++;
  }

  probabilities(h: number): number[] {
    const { sums, histories, marginals } = this;
    return range(marginals.clusters.length).map((k) => sums[k * histories.length + h] / this.draws);
  }
}

/** Each unit's history after its first visit, its first two, and so on. */
export function visitByVisit(followUp: FollowUp): History[] {
  return followUp.rows.flatMap((all, unit) =>
    all.map((_, v) => {
      const rows = all.slice(0, v + 1);
      return { unit, rows, landmark: followUp.latest(unit, rows) };
    }),
  );
}
