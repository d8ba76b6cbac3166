import { mean, quantile, range } from "../../core/arrays.ts";
import { listOf, quote } from "../../core/errors.ts";
import type { CheckPanel, Curve, Points, TrajectoryPanel, View } from "../../diagnostics/views.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { columnsIn } from "../../tables/formula/expression.ts";
import { parseSyntax, print } from "../../tables/formula/syntax.ts";
import { toTable } from "../../tables/input.ts";
import { unitsOf } from "../../tables/levels.ts";
import type { Table } from "../../tables/table.ts";
import type { ViewRequest } from "../family.ts";
import { oddsRatioViews } from "../shared/membership/odds-ratios.ts";
import { checkView, predictiveCheck } from "../shared/plots/views.ts";
import { lawColumns, responseValues } from "../shared/reading/outcomes.ts";
import { unitCheckViews } from "./checks/views.ts";
import { rowsByUnit } from "./covariates.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import { isUnordered } from "./encoding.ts";
import { eventViews } from "./events/views.ts";
import { responseLabel } from "./labels.ts";
import type { LongitudinalOutputs, Profiles } from "./outputs.ts";
import type { Estimates, Panel } from "./parameters.ts";
import { periodsOf } from "./periods.ts";
import { levelScores } from "./response.ts";

/** The share of a cluster's visits, at each end of the time, over which its course counts as extrapolated. */
const FEW_VISITS = 0.01;

/** The fitted data, by unit and in order of time. */
interface Visits {
  readonly time: Float64Array;
  readonly rows: readonly (readonly number[])[];
  readonly cluster: readonly number[];
}

function unitLines({ time, rows, cluster }: Visits, y: Float64Array): Curve[] {
  return rows.map((all, i) => {
    const seen = all.filter((row) => !Number.isNaN(time[row] + y[row]));
    return { cluster: cluster[i], x: seen.map((row) => time[row]), y: seen.map((row) => y[row]) };
  });
}

/** The rows in which cluster k, from 0, has a time and a value of `y`. */
function rowsSeen({ time, rows, cluster }: Visits, y: Float64Array, k: number): number[] {
  return rows
    .flatMap((all, i) => (cluster[i] === k + 1 ? all : []))
    .filter((row) => !Number.isNaN(time[row] + y[row]));
}

/** The times between which nearly all of a cluster's visits lie. */
function spanSeen(visits: Visits, y: Float64Array, k: number): Curve["seen"] {
  const times = Float64Array.from(rowsSeen(visits, y, k), (row) => visits.time[row]).sort();
  return times.length > 0 ? [quantile(times, FEW_VISITS), quantile(times, 1 - FEW_VISITS)] : undefined;
}

/** Each cluster's mean of `y` over a few periods with about equally many visits. Equal times share a period. */
function periodMeans(visits: Visits, y: Float64Array, clusters: number): Points {
  const points = range(clusters).flatMap((k) =>
    periodsOf(rowsSeen(visits, y, k), visits.time).map((period) => [
      k + 1,
      ...[visits.time, y].map((values) => mean(period.map((row) => values[row]))),
    ]),
  );
  const [ofPoint, x, means] = range(3).map((j) => points.map((point) => point[j]));
  return { x, y: means, cluster: ofPoint };
}

function trajectoryNote({ followed, held, omitted = {} }: Profiles): string {
  return [
    "Bold lines are each cluster's expected course at average covariates, with 95% bands, and are dashed where it " +
      "has few visits or none. Dots are the observed means of its units over a few periods. " +
      "For a number or a count, faint lines are the units' own values.",
    ...(followed ? [`Moved along with the time: ${listOf(followed)}.`] : []),
    ...(held ? [`Held at the average, though changing within units: ${listOf(held)}.`] : []),
    ...Object.entries(omitted).map(([name, reason]) => `The course of ${quote(name)} is left out: ${reason}`),
  ].join(" ");
}

function valueLabel(outcome: OutcomeEncoding): string {
  if (responseLabel(outcome) !== outcome.name) return responseLabel(outcome);
  return lawOf(outcome).values === "count" ? "count" : "value";
}

function trajectories(panel: Panel, profiles: Profiles, { table, cluster = [] }: ViewRequest): View {
  const { unit, time: xLabel = "" } = panel.options;
  const visits = {
    time: table.numbers(xLabel),
    rows: rowsByUnit(table, unitsOf(table, unit), xLabel),
    cluster,
  };
  const panels = panel.encoding.outcomes.flatMap((outcome): TrajectoryPanel[] => {
    const { name, family, levels } = outcome;
    if (profiles.omitted && Object.hasOwn(profiles.omitted, name)) return [];
    const trials = lawColumns(outcome, table)[
      lawOf(outcome).columns.findIndex((own) => own.name === "trials")
    ];
    const y = responseValues(outcome, table).map((value, row) => (trials ? value / trials[row] : value));
    const course = (title: string, yLabel: string): TrajectoryPanel => ({
      title,
      xLabel,
      yLabel,
      curves: profiles.outcomes[title].map(({ mean, ...band }, k) => ({
        cluster: k + 1,
        x: profiles.time,
        y: mean,
        ...band,
        seen: spanSeen(visits, y, k),
      })),
    });
    if (levels.length === 0)
      return [
        {
          ...course(name, trials ? "share of trials" : valueLabel(outcome)),
          units: unitLines(visits, y),
          points: periodMeans(visits, y, panel.clusters),
        },
      ];
    const observed = (score: (code: number) => number): Points =>
      periodMeans(
        visits,
        y.map((code) => (Number.isNaN(code) ? code : score(code))),
        panel.clusters,
      );
    if (isUnordered(outcome)) {
      return levels.map((level, wanted) => ({
        ...course(`${name}.${level}`, "probability"),
        points: observed((code) => Number(code === wanted)),
      }));
    }
    const scores = levelScores(outcome);
    const label = family === "binary" ? `probability of ${levels[1]}` : "mean level";
    return [{ ...course(name, label), points: observed((code) => scores[code]) }];
  });
  return {
    type: "trajectories",
    title: "Trajectories",
    note: trajectoryNote(profiles),
    panels,
  };
}

/** A response that cannot be solved for its column is simulated under the outcome's name. */
function simulatedValues(outcome: OutcomeEncoding, simulated: Table): Float64Array {
  const node = parseSyntax(outcome.response);
  const direct = simulated.has(outcome.name) && !columnsIn(node).includes(outcome.name);
  return responseValues(
    direct ? { ...outcome, response: print({ kind: "name", name: outcome.name }) } : outcome,
    simulated,
  );
}

function checks({ encoding }: Panel, { table, replicates }: ViewRequest): CheckPanel[] {
  const copies = replicates().map((rows) => toTable(rows));
  return encoding.outcomes.map((outcome) => {
    const simulated = copies.map((copy) => simulatedValues(outcome, copy));
    const label = outcome.levels.length > 0 ? outcome.name : responseLabel(outcome);
    return predictiveCheck(label, responseValues(outcome, table), simulated, outcome.levels);
  });
}

export function panelViews(
  panel: Panel,
  estimates: Estimates & LongitudinalOutputs["estimates"],
  request: ViewRequest,
): View[] {
  const { profiles, oddsRatios = [] } = estimates;
  return [
    ...(profiles ? [trajectories(panel, profiles, request)] : []),
    ...eventViews(panel, estimates, request),
    ...oddsRatioViews(oddsRatios, request),
    ...(panel.encoding.events ? [] : [checkView(checks(panel, request))]),
    ...unitCheckViews(panel, estimates, request),
  ];
}
