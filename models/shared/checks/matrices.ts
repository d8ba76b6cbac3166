import { range } from "../../../core/arrays.ts";
import type { Matrices } from "../../../tables/matrices.ts";
import type { Visit } from "../../visit.ts";
import type { Members } from "./values.ts";

/** Each row of the matrices as a variable. */
export function matrixVariables({ labels, cells }: Matrices): Members["variables"] {
  const width = labels.columns.length;
  return range(labels.rows.length).map((j) => ({
    name: labels.rows[j],
    cells: cells.slice(j * width, (j + 1) * width),
  }));
}

/** The members of a hidden Markov model. `visits` are those that are in a hidden state. */
export function visitMembers(visits: readonly Visit[], variables: Members["variables"]): Members {
  return {
    noun: "visit",
    ids: visits.map(({ unit, time }) => `${unit} at ${time}`),
    variables,
    cluster: visits.map(({ state }) => state),
  };
}
