import { range } from "../../core/arrays.ts";
import type { CheckPanel, TrajectoryPanel, View } from "../../diagnostics/views.ts";
import type { Row } from "../../tables/input.ts";
import type { Matrices } from "../../tables/matrices.ts";
import type { Fitted, ViewRequest } from "../family.ts";
import { correlationViews, timeAxis } from "../shared/plots/plots.ts";
import { checkView, MOST_CHECKS, predictiveCheck } from "../shared/plots/views.ts";
import { readOutcomes } from "./data.ts";
import { type Encoding, latentRows, type Outcome } from "./encoding.ts";
import type { Options } from "./options.ts";
import { type Estimates, type Profile, profilesOf } from "./parameters.ts";
import { sourceOf } from "./simulation.ts";

interface Course {
  readonly xLabel: string;
  readonly x: readonly number[];
  readonly clusters: number;
  readonly cluster: readonly number[];
}

/** A numeric outcome's means over the units' own lines, or a panel for each level: its probability and its share. */
function outcomePanels(
  { name, levels }: Outcome,
  cells: readonly Float64Array[],
  profiles: readonly Profile[],
  { xLabel, x, clusters, cluster }: Course,
): TrajectoryPanel[] {
  const curves = (value: (profile: Profile) => number | undefined): TrajectoryPanel["curves"] =>
    range(clusters).map((k) => ({
      cluster: k + 1,
      x,
      y: profiles
        .filter((profile) => profile.cluster === k + 1)
        .map((profile) => value(profile) ?? Number.NaN),
    }));
  if (levels.length === 0) {
    const units = cluster.map((k, i) => ({ cluster: k, x, y: cells.map((cell) => cell[i]) }));
    return [{ title: name, xLabel, yLabel: name, curves: curves(({ mean }) => mean), units }];
  }
  const groups = range(clusters).flatMap((k) =>
    cells.map((cell, t) => ({ k, t, seen: cell.filter((value, i) => cluster[i] === k + 1 && value >= 0) })),
  );
  return range(levels.length)
    .slice(levels.length === 2 ? 1 : 0)
    .map((level) => ({
      title: `${name} = ${levels[level]}`,
      xLabel,
      yLabel: "probability",
      curves: curves(({ probabilities }) => probabilities?.[levels[level]]),
      points: {
        x: groups.map(({ t }) => x[t]),
        y: groups.map(({ seen }) => seen.filter((value) => value === level).length / seen.length),
        cluster: groups.map(({ k }) => k + 1),
      },
    }));
}

/** Replicates have one line per unit and time, and lose the cells that the data miss. */
function checkPanel(
  outcome: Outcome,
  j: number,
  { cells, labels }: Matrices,
  replicates: readonly Row[][],
): CheckPanel {
  const { levels } = outcome;
  const times = labels.columns.length;
  const { column, undo } = sourceOf(outcome);
  const observed = range(cells[0].length * times).map((line) => {
    const value = cells[j * times + (line % times)][Math.floor(line / times)];
    return undo ? undo(value) : value;
  });
  const code = (row: Row): number =>
    levels.length > 0 ? levels.indexOf(String(row[column])) : Number(row[column]);
  const copies = replicates.map((rows) =>
    rows.map((row, line) => (Number.isNaN(observed[line]) ? Number.NaN : code(row))),
  );
  return predictiveCheck(column, observed, copies, levels);
}

export function views(
  { options, encoding, clusters }: Fitted<Options, Encoding>,
  estimates: Estimates,
  { table, cluster = [], replicates }: ViewRequest,
): View[] {
  const { outcomes, times } = encoding;
  const observations = readOutcomes(options, table, outcomes, times);
  const course = { ...timeAxis(options.time, times), clusters, cluster };
  const profiles = profilesOf(encoding, estimates);
  const panels = outcomes.flatMap((outcome, j) => {
    const cells = observations.cells.slice(j * times.length, (j + 1) * times.length);
    return outcomePanels(
      outcome,
      cells,
      profiles.filter((profile) => profile.outcome === outcome.name),
      course,
    );
  });
  const copies = replicates();
  const checks = outcomes
    .slice(0, MOST_CHECKS)
    .map((outcome, j) => checkPanel(outcome, j, observations, copies));
  const note = "Within each cluster, on the latent scale.";
  const rows = latentRows(outcomes).map(({ name }) => name);
  return [
    {
      type: "trajectories",
      title: "Each cluster over time",
      note: "Bold lines are what the model expects. Faint lines are the units, and dots the observed shares of a level.",
      panels,
    },
    ...correlationViews("How the outcomes go together", rows, estimates.variableCovariances, { note }),
    ...correlationViews("How the times go together", times, estimates.timeCovariances, { note }),
    ...(copies.length > 0 ? [checkView(checks)] : []),
  ];
}
