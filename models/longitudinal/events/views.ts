import { range } from "../../../core/arrays.ts";
import { kaplanMeier } from "../../../diagnostics/survival.ts";
import type { Curve, TrajectoryPanel, View } from "../../../diagnostics/views.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { ViewRequest } from "../../family.ts";
import type { EventCurves, LongitudinalOutputs } from "../outputs.ts";
import type { Panel } from "../parameters.ts";
import { compete } from "./encoding.ts";
import { hazardRatioTable } from "./hazard-ratios.ts";
import { type Spells, spellsOf } from "./spells.ts";

/** The data's curve ends where less than this weight of units is left at risk. */
const LEAST_AT_RISK = 2;
/** At two points each, the report draws this many without thinning them. */
const MOST_STEPS = 99;

/** The data's own estimate for `spells[cause]`, as a staircase over the span of the model's curves. */
function staircase(
  spells: readonly Spells[],
  cause: number,
  weights: readonly number[],
  { kind, time: [start] }: EventCurves,
): Curve {
  const [{ entry, exit }] = spells;
  const all = kaplanMeier(
    {
      times: exit,
      causes: range(exit.length).map((i) => 1 + spells.findIndex(({ happened }) => happened[i])),
      weights,
      entries: entry.map((time) => Math.max(time, start)),
    },
    spells.length,
  );
  const last = all.findLastIndex(({ atRisk }) => atRisk >= LEAST_AT_RISK);
  const steps = all.filter((_, n) => n <= last && (last - n) % Math.ceil((last + 1) / MOST_STEPS) === 0);
  const heights = [0, ...steps.map(({ incidence }) => incidence[cause])].map((incidence) =>
    kind === "survival" ? 1 - incidence : incidence,
  );
  return {
    x: [start, ...steps.flatMap(({ time }) => [time, time])],
    y: heights.flatMap((height) => [height, height]).slice(0, -1),
  };
}

/** Each event's curves over the data's own, and the table of hazard ratios. */
export function eventViews(
  { options, encoding: { events = [] }, clusters }: Panel,
  { eventCurves, hazardRatios = [] }: LongitudinalOutputs["estimates"],
  { table, result }: ViewRequest,
): View[] {
  if (!eventCurves) return [];
  const units = unitsOf(table, options.unit);
  const probabilities = result.probabilities as readonly (readonly number[])[] | undefined;
  const panels = events.map((event): TrajectoryPanel => {
    const curves = eventCurves[event.name];
    const causes = events.filter((other) => compete(event, other));
    const spells = causes.map(({ spell }) => spellsOf(spell, table, units));
    const [start] = curves.time;
    return {
      title: start > 0 ? `${event.name}, if at risk at ${Number(start.toPrecision(4))}` : event.name,
      xLabel: event.spell.time,
      yLabel: curves.kind === "survival" ? "survival" : "cumulative incidence",
      curves: curves.clusters.map(({ mean, ...band }, k) => ({
        cluster: k + 1,
        x: curves.time,
        y: mean,
        ...band,
      })),
      observed: range(clusters).map((k) => {
        const weights = units.ids.map((_, i) => probabilities?.[i][k] ?? 1);
        return { cluster: k + 1, ...staircase(spells, causes.indexOf(event), weights, curves) };
      }),
    };
  });
  const { method } = result.spec as { method: { type: string } };
  const { title, notes, header, rows } = hazardRatioTable(hazardRatios, method.type === "vb");
  const ratios: View = { type: "table", title, note: notes.join(" "), panels: [{ columns: header, rows }] };
  return [
    {
      type: "trajectories",
      title: "Time to each event",
      note:
        "Bold lines are each cluster's curve, averaged over the units' covariates, with 95% bands. Steps are the data's own " +
        "estimate (Kaplan–Meier, or Aalen–Johansen for competing risks), in which each unit counts by its probability " +
        "of the cluster. Where a cluster's steps have ended, its curve rests on the form of the baseline.",
      panels,
    },
    ...(rows.length > 0 ? [ratios] : []),
  ];
}
