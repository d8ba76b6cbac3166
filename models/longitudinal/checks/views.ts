// The report's predictive checks and residual plots. They keep the unit, which a pooled histogram does not.
import { mean, quantile, range, sum, variance } from "../../../core/arrays.ts";
import { dot, invert } from "../../../core/dense.ts";
import { plural } from "../../../core/errors.ts";
import { Random } from "../../../core/random.ts";
import { normalQuantile } from "../../../core/special.ts";
import type { CheckPanel, Points, ScatterPanel, TrajectoryPanel, View } from "../../../diagnostics/views.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { ViewRequest } from "../../family.ts";
import { seededSubset } from "../../shared/checks/contest.ts";
import { normalSampler } from "../../shared/mixture/simulation.ts";
import { checkView, predictiveCheck } from "../../shared/plots/views.ts";
import { allCovariates, pickRows, responseColumns, spellColumns } from "../covariates.ts";
import { isUnordered } from "../encoding.ts";
import { stack } from "../observations.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { periodsOf } from "../periods.ts";
import { drawResiduals, type ResidualDraw } from "../prediction/residuals.ts";
import { levelScores, ResponseDistribution } from "../response.ts";
import { effectNames } from "../shape.ts";

const MOST_ROWS = 3000;
const FEWEST_UNITS = 30;
const MOST_OUTCOMES = 8;
/** One more data set falls between the second extremes of 39 with probability 0.9. */
const REPLICATES = 39;
const NODES = 3;
const MOST_QUANTILES = 60;

/** A figure of some of an outcome's cells. */
type Statistic = (values: Float64Array, cells: readonly number[]) => number;

const meanOf: Statistic = (values, cells) => mean(cells.map((cell) => values[cell]));
const sdOf: Statistic = (values, cells) => Math.sqrt(variance(cells.map((cell) => values[cell])));

function pointsOf(sets: readonly { cluster: number; x: readonly number[]; y: readonly number[] }[]): Points {
  return {
    x: sets.flatMap(({ x }) => x),
    y: sets.flatMap(({ y }) => y),
    cluster: sets.flatMap(({ x, cluster }) => x.map(() => cluster)),
  };
}

/**
 * Draws new effects for a unit that keeps its frailties f, the effects from `first` on, since they decided how long it
 * stayed. With b from the cluster's law, b + Σ·f Σff⁻¹ (f − b_f) is a draw given f.
 */
function effectsGivenFrailties(
  covariance: Estimates["randomCovariance"][number],
  first: number,
): (random: Random, kept: Float64Array) => ArrayLike<number> {
  const sampler = normalSampler(covariance);
  const size = covariance.length - first;
  if (size === 0) return sampler;
  const columns = covariance.map((row) => Float64Array.from(row.slice(first)));
  const inverse = new Float64Array(size * size);
  invert(Float64Array.from(columns.slice(first).flatMap((row) => [...row])), inverse, size);
  return (random, kept) => {
    const fresh = sampler(random);
    const gap = kept.slice(first, first + size).map((frailty, j) => frailty - fresh[first + j]);
    const pull = gap.map((_, j) => dot(inverse.subarray(j * size, (j + 1) * size), gap));
    return columns.map((row, j) => fresh[j] + dot(row, pull));
  };
}

/**
 * One outcome beside its replicates. In those, each unit keeps its visits, its covariates and its drawn cluster, and gets
 * new random effects. A drawn cluster is distributed as the true one is, so grouping by it biases neither side.
 */
class OutcomeCheck {
  private readonly name: string;
  /** What a mean of the values is. */
  private readonly label: string;
  private readonly values: Float64Array;
  private readonly unscored: Float64Array[];
  private readonly replicates: Float64Array[];
  /** The cells of each cluster that has any. */
  private readonly groups: { cluster: number; cells: number[] }[];
  private readonly time?: { readonly label: string; readonly values: Float64Array };

  constructor(
    private readonly drawn: ResidualDraw["outcomes"][number],
    { cluster, effects: kept }: ResidualDraw,
    { options, encoding, clusters }: Panel,
    estimates: Estimates,
    table: Table,
    random: Random,
  ) {
    const { outcome, observations, firstEffect } = drawn;
    const { unit, rows, y } = observations;
    const { name, levels, family } = outcome;
    const scores = isUnordered(outcome) ? levels.map((_, code) => Number(code === 0)) : levelScores(outcome);
    const scored = (value: number): number => (levels.length > 0 ? scores[value] : value);
    const stacked = stack(outcome, observations, cluster.length);
    const laws = range(clusters).map((k) => new ResponseDistribution(outcome, estimates, k));
    const firstFrailty = effectNames({ outcomes: encoding.outcomes }).length;
    const samplers = estimates.randomCovariance.map((covariance) =>
      effectsGivenFrailties(covariance, firstFrailty),
    );
    this.name = name;
    const share = isUnordered(outcome) ? levels[0] : family === "binary" ? levels[1] : undefined;
    this.label = share === undefined ? "mean" : `share of ${share}`;
    this.values = y.map(scored);
    this.unscored = range(REPLICATES).map(() => {
      const effects = Array.from(cluster, (k, i) => samplers[k](random, kept[i]));
      return Float64Array.from(unit, (i, cell) =>
        laws[cluster[i]].locate(stacked, cell, effects[i], firstEffect).draw(random),
      );
    });
    this.replicates = this.unscored.map((copy) => copy.map(scored));
    this.groups = range(clusters)
      .map((k) => ({ cluster: k + 1, cells: range(unit.length).filter((cell) => cluster[unit[cell]] === k) }))
      .filter(({ cells }) => cells.length > 0);
    const times = options.time === undefined ? undefined : table.numbers(options.time);
    this.time = times && {
      label: options.time as string,
      values: Float64Array.from(rows, (row) => times[row]),
    };
  }

  /** The statistic in the data for each set of cells, with its median and its central 90% in the replicates. */
  private compare(
    statistic: Statistic,
    sets: readonly number[][],
  ): Record<"observed" | "y" | "lower" | "upper", number[]> {
    const sorted = sets.map((cells) =>
      Float64Array.from(this.replicates, (copy) => statistic(copy, cells)).sort(),
    );
    return {
      observed: sets.map((cells) => statistic(this.values, cells)),
      y: sorted.map((all) => quantile(all, 0.5)),
      lower: sorted.map((all) => all[1]),
      upper: sorted.map((all) => all[REPLICATES - 2]),
    };
  }

  /** The distribution of all the values. */
  histogram(): CheckPanel {
    const { outcome, observations } = this.drawn;
    return predictiveCheck(this.name, observations.y, this.unscored, outcome.levels);
  }

  /** The mean and, for numbers, the sd of each cluster in each period. */
  overTime(): TrajectoryPanel[] {
    const { time } = this;
    if (!time) return [];
    const panel = (yLabel: string, statistic: Statistic): TrajectoryPanel => {
      const curves = this.groups.map(({ cluster, cells }) => {
        const periods = periodsOf(cells, time.values).filter((own) => own.length > 1);
        return {
          cluster,
          x: periods.map((own) => meanOf(time.values, own)),
          ...this.compare(statistic, periods),
        };
      });
      const points = pointsOf(curves.map((curve) => ({ ...curve, y: curve.observed })));
      return { title: `${this.name}: ${yLabel}`, xLabel: time.label, yLabel, curves, points };
    };
    return [panel(this.label, meanOf), ...(this.drawn.outcome.levels.length > 0 ? [] : [panel("sd", sdOf)])];
  }

  /** By cluster: the sd of the units' means, and the pooled sd of a unit's values about its mean. */
  spreads(): CheckPanel[] {
    const { unit } = this.drawn.observations;
    const byUnit = (cells: readonly number[]): number[][] => {
      const starts = range(cells.length).filter((n) => n === 0 || unit[cells[n]] !== unit[cells[n - 1]]);
      return starts.map((start, n) => cells.slice(start, starts[n + 1]));
    };
    const between: Statistic = (values, cells) =>
      Math.sqrt(variance(byUnit(cells).map((own) => meanOf(values, own))));
    const within: Statistic = (values, cells) => {
      const repeated = byUnit(cells).filter((own) => own.length > 1);
      const squares = sum(repeated.map((own) => (own.length - 1) * sdOf(values, own) ** 2));
      return Math.sqrt(squares / sum(repeated.map((own) => own.length - 1)));
    };
    return Object.entries({ between, within }).flatMap(([where, statistic]) => {
      const shown = this.groups.filter(({ cells }) => Number.isFinite(statistic(this.values, cells)));
      const { observed, lower, upper } = this.compare(
        statistic,
        shown.map(({ cells }) => cells),
      );
      const x = shown.map(({ cluster }) => String(cluster));
      const title = `${this.name}: ${where} units`;
      return x.length > 0 ? [{ title, xLabel: "cluster", yLabel: "sd", x, observed, lower, upper }] : [];
    });
  }

  private quantilePlot(): ScatterPanel {
    const sets = this.groups.map(({ cluster, cells }) => {
      const sorted = Float64Array.from(cells, (cell) => this.drawn.residuals[cell]).sort();
      const expected = (rank: number): number => normalQuantile((rank + 0.5) / sorted.length);
      // Ranks that are evenly spaced on the normal scale keep every point of the tails.
      const step = (-2 * expected(0)) / MOST_QUANTILES || 1;
      const place = (rank: number): number => Math.floor(expected(rank) / step);
      const ranks = range(sorted.length).filter(
        (n) => n === 0 || n === sorted.length - 1 || place(n) > place(n - 1),
      );
      return { cluster, x: ranks.map(expected), y: ranks.map((rank) => sorted[rank]) };
    });
    const reach = Math.max(...sets.map(({ x }) => -x[0]));
    const curves = [{ x: [-reach, reach], y: [-reach, reach] }];
    return {
      title: `${this.name}: quantiles`,
      xLabel: "normal quantile",
      yLabel: "residual",
      points: pointsOf(sets),
      curves,
    };
  }

  /** Unordered levels have no tails, and so no residuals to plot. */
  residuals(): ScatterPanel[] {
    const { outcome, fitted, residuals } = this.drawn;
    if (isUnordered(outcome)) return [];
    const against = (xLabel: string, x: Float64Array): ScatterPanel => {
      const cluster = new Int32Array(x.length);
      for (const group of this.groups) for (const cell of group.cells) cluster[cell] = group.cluster;
      const curves = this.groups.map(({ cluster, cells }) => {
        const runs = periodsOf(cells, x);
        return {
          cluster,
          x: runs.map((run) => meanOf(x, run)),
          y: runs.map((run) => meanOf(residuals, run)),
        };
      });
      return {
        title: `${this.name}: by ${xLabel}`,
        xLabel,
        yLabel: "residual",
        points: { x, y: residuals, cluster },
        curves,
      };
    };
    const { time } = this;
    return [
      this.quantilePlot(),
      against("fitted value", fitted),
      ...(time ? [against(time.label, time.values)] : []),
    ];
  }
}

/** The table, or whole units of it with about `MOST_ROWS` rows. */
function sampledUnits(panel: Panel, table: Table, random: Random): Table {
  const { ids, ofRow } = unitsOf(table, panel.options.unit);
  const most = Math.max(Math.floor((ids.length * MOST_ROWS) / table.rows), FEWEST_UNITS);
  if (ids.length <= most) return table;
  const chosen = new Set(seededSubset(range(ids.length), most, random));
  const rows = range(table.rows).filter((row) => chosen.has(ofRow[row]));
  const columns = [...allCovariates(panel), ...responseColumns(panel), ...spellColumns(panel)];
  return pickRows(table, columns, rows, [[panel.options.unit, rows.map((row) => ofRow[row])]]);
}

export function unitCheckViews(
  panel: Panel,
  estimates: Estimates,
  { table: whole, result }: ViewRequest,
): View[] {
  if (panel.encoding.outcomes.length === 0) return [];
  const random = new Random((result.spec as { seed: number }).seed, "check views");
  const table = sampledUnits(panel, whole, random);
  const draw = drawResiduals(panel, table, estimates, random.split("residuals"), NODES);
  const checks = draw.outcomes
    .slice(0, MOST_OUTCOMES)
    .filter(({ residuals }) => residuals.length > 0)
    .map(
      (drawn) =>
        new OutcomeCheck(
          drawn,
          draw,
          panel,
          estimates,
          table,
          random.split("replicates", drawn.outcome.name),
        ),
    );
  const scope =
    (table === whole ? "" : ` These use a random sample of ${plural(draw.units.length, "unit")}.`) +
    (draw.outcomes.length > MOST_OUTCOMES ? ` Only the first ${MOST_OUTCOMES} outcomes are shown.` : "");
  return [
    // Whole new data sets would lose other visits to the events than the data did, so these keep the data's.
    ...(panel.encoding.events ? [checkView(checks.map((check) => check.histogram()))] : []),
    {
      type: "trajectories",
      checking: true,
      title: "Does each cluster behave as the model says, over time?",
      note: `Dots are the data, by period. Bands span 90% of the data sets simulated from the estimates, in which every unit keeps its visits and its cluster, and gets new random effects. An sd that climbs out of its band suggests a missing random slope.${scope}`,
      panels: checks.flatMap((check) => check.overTime()),
    },
    {
      type: "check",
      title: "The spread between and within units",
      note: `The sd of the units' means, and of each unit's values about its mean. Dots are the data, and bars span 90% of the same simulated data sets.${scope}`,
      panels: checks.flatMap((check) => check.spreads()),
    },
    {
      type: "scatter",
      checking: true,
      title: "Residuals",
      note: `Randomized quantile residuals, given one draw of each unit's cluster and random effects. Under the model they are standard normal, whatever the law: the quantiles follow the diagonal, and the colored lines, which are means, stay near 0.${scope}`,
      panels: checks.flatMap((check) => check.residuals()),
    },
  ];
}
