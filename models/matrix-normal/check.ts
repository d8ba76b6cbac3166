import { range } from "../../core/arrays.ts";
import { toTable } from "../../tables/input.ts";
import { type Matrices, readMatrices } from "../../tables/matrices.ts";
import type { Checked, CheckRequest } from "../checks.ts";
import { type Field, findingOf, seededSubset, winOver } from "../shared/checks/contest.ts";
import { matrixVariables } from "../shared/checks/matrices.ts";
import { allowsRivals, valueFindings } from "../shared/checks/values.ts";
import type { Options } from "./options.ts";

const MOST_UNITS = 500;

type Request = CheckRequest<Options, unknown, unknown>;

/** No family mixes matrix t laws, so the one rival is a single population, and there is no mended model. */
function fieldOf(request: Request, data: Matrices, members: readonly number[]): Field {
  const { written, cluster, random, rivals } = request;
  const complete = members.filter((i) => !data.gaps.has(i));
  const units = seededSubset(complete, MOST_UNITS, random);
  const times = range(data.labels.columns.length);
  const lines = <Value>(value: (i: number, t: number) => Value): Value[] =>
    units.flatMap((i) => times.map((t) => value(i, t)));
  const variables = matrixVariables(data).map(
    ({ cells }, j) => [`v${j}`, lines((i, t) => cells[t][i])] as const,
  );
  const layout = { unit: "unit", time: "time", columns: variables.map(([name]) => name) };
  const { type, timeCovariance, sharedTime } = written;
  const challenger = {
    kind: "heavy-tails",
    law: "with heavy tails",
    advice:
      'The family "matrix-pca" fits that population and names its outliers. Check those units, and count again without them.',
    model: { type: "matrix-pca", ...layout, ranks: [1, 1] },
  } as const;
  return {
    rivals,
    table: toTable({ unit: lines((i) => i), time: lines((_, t) => t), ...Object.fromEntries(variables) }),
    columns: data.cells.map((cell) => Float64Array.from(units, (i) => cell[i])),
    cluster: units.map((i) => cluster[i]),
    compared: units.length,
    fitted: members.length,
    own: { type, ...layout, timeCovariance, sharedTime },
    plain: timeCovariance === "ar1" ? { type, ...layout } : undefined,
    onePopulation: true,
    challengers: () => [challenger],
    without: (k) =>
      fieldOf(
        request,
        data,
        members.filter((i) => cluster[i] !== k),
      ),
  };
}

export async function checkMatrices(request: Request): Promise<Checked> {
  const { written, table, cluster, fitted } = request;
  const data = readMatrices(written, table);
  const counted = valueFindings({ noun: "unit", ids: data.units, variables: matrixVariables(data), cluster });
  const enough = cluster.length - data.gaps.size > 2 * fitted.clusters;
  // Weights that follow the neighbors have no fit by EM to compare.
  if (fitted.clusters < 2 || !enough || written.neighbors || !allowsRivals(counted))
    return { findings: counted };
  const win = await winOver(fieldOf(request, data, range(cluster.length)));
  return { findings: win ? [...counted, findingOf(win, "cluster", "unit")] : counted };
}
