import type { Matrices } from "../../tables/matrices.ts";
import type { Checked, CheckRequest } from "../checks.ts";
import { countsFromOne, type Field, findingOf, winOver } from "../shared/checks/contest.ts";
import { matrixVariables, visitMembers } from "../shared/checks/matrices.ts";
import { allowsRivals, valueFindings } from "../shared/checks/values.ts";
import type { Visit } from "../visit.ts";
import type { Options } from "./options.ts";

/** Under normal tails, also asks whether fewer states with t tails explain the matrices as well. */
export async function checkSeries(
  request: CheckRequest<Options, unknown, unknown>,
  data: Matrices,
): Promise<Checked> {
  const { written, fitted, table, result, rivals } = request;
  const members = visitMembers(result.visits as Visit[], matrixVariables(data));
  const counted = valueFindings(members);
  if (written.tails !== "normal" || fitted.clusters < 2 || !allowsRivals(counted))
    return { findings: counted };
  const own = { ...written, structure: fitted.structure };
  const advice = 'Set "tails": "t", and compare counts from 1 up.';
  const remedy = { ...written, tails: "t", clusters: countsFromOne(written.clusters, fitted.clusters) };
  const field: Field = {
    rivals,
    table,
    columns: data.cells,
    cluster: members.cluster,
    compared: members.cluster.length,
    fitted: members.cluster.length,
    own,
    challengers: () => [
      { kind: "heavy-tails", law: "with heavy tails", advice, model: { ...own, tails: "t" }, remedy },
    ],
  };
  const win = await winOver(field);
  return win
    ? { findings: [...counted, findingOf(win, "state", "visit")], model: remedy }
    : { findings: counted };
}
