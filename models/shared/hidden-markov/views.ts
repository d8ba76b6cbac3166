import { range } from "../../../core/arrays.ts";
import type { View } from "../../../diagnostics/views.ts";
import type { Visit } from "../../visit.ts";
import { type ChainEstimates, stepsFrom } from "./chain.ts";
import type { Decoded } from "./outputs.ts";
import type { SeriesEncoding } from "./panel.ts";

/** The visits of a result that have a state. */
export function visitsIn({ visits }: Decoded): Visit[] {
  return visits.filter(({ distance }) => distance !== undefined);
}

/** The paths of the units, and the chain that they follow. */
export function chainViews(
  timeLabel: string,
  { times }: SeriesEncoding,
  chain: ChainEstimates,
  visits: readonly Visit[],
): View[] {
  const names = range(chain.initial.length).map((k) => `State ${k + 1}`);
  const numeric = visits.every(({ time }) => typeof time === "number");
  const positions = new Map(times.map((time, t) => [time, t + 1]));
  const paths = {
    timeLabel: numeric ? timeLabel : `${timeLabel}, numbered in order`,
    unit: visits.map(({ unit }) => unit),
    time: visits.map(({ time }) => (numeric ? Number(time) : Number(positions.get(String(time))))),
    state: visits.map(({ viterbi }) => viterbi),
    flagged: range(visits.length).filter((v) => visits[v].outlier),
  };
  const steps = {
    title: "From one visit to the next",
    rows: ["First visit", ...names],
    columns: chain.dropout ? [...names, "Dropout"] : names,
    values: [
      chain.dropout ? [...chain.initial, 0] : chain.initial,
      ...names.map((_, j) => stepsFrom(chain, j)),
    ],
    rowLabel: "From",
    columnLabel: "To",
  };
  return [
    {
      type: "paths",
      title: "The states over time",
      note: "Each unit's likeliest path. Outlying visits are marked.",
      panels: [paths],
    },
    {
      type: "heatmap",
      title: "Transitions",
      note: "Each row adds up to 1.",
      label: "Probability",
      panels: [steps],
    },
  ];
}

/** Each state's visits by their distance from it. */
export function distanceView(visits: readonly Visit[], cutoffs: readonly number[], note: string): View {
  const panels = cutoffs.map((cutoff, k) => {
    const own = visits.filter(({ state }) => state === k + 1);
    return {
      title: `State ${k + 1}`,
      label: "Squared distance",
      units: own.map(({ unit, time }) => `${unit} at ${time}`),
      values: own.map(({ distance = 0 }) => distance),
      cluster: own.map(({ state }) => state),
      cutoff,
    };
  });
  return {
    type: "distances",
    title: "Atypical visits",
    note,
    panels: panels.filter(({ units }) => units.length > 0),
  };
}
