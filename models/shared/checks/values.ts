// What counting shows: columns that are not continuous, and clusters made of equal values or of a few units.
import { range, sum } from "../../../core/arrays.ts";
import { listOf, plural, quote } from "../../../core/errors.ts";
import type { Finding } from "../../checks.ts";

/** A variable is discrete if it has at most this many values, which occur this many times on average. */
const MOST_LEVELS = 10;
const FEWEST_REPEATS = 5;
/** A cluster is made of ties if this share of its values of a variable are equal. */
const TIED_SHARE = 0.8;
/** A cluster is a few units if it has no more than this many, and less than this share of all. */
const FEW = 5;
const SMALL_SHARE = 0.05;

/** The data of a fit under a continuous law, by the members that it puts into clusters. */
export interface Members {
  readonly noun: "row" | "unit" | "visit";
  readonly ids: readonly string[];
  /** Each variable's cells, with a value for every member. A plain column has one cell. NaN is missing. */
  readonly variables: readonly { readonly name: string; readonly cells: readonly Float64Array[] }[];
  /** Each member's likeliest cluster, from 1. */
  readonly cluster: readonly number[];
  readonly caseWeights?: Float64Array;
}

type Variable = Members["variables"][number];

function levelsOf({ cells }: Variable, weights?: Float64Array): number | undefined {
  const levels = new Set<number>();
  let total = 0;
  for (const cell of cells) {
    for (let i = 0; i < cell.length; i++) {
      const weight = weights?.[i] ?? 1;
      if (Number.isNaN(cell[i]) || weight === 0) continue;
      if (levels.add(cell[i]).size > MOST_LEVELS) return undefined;
      total += weight;
    }
  }
  return total >= FEWEST_REPEATS * levels.size ? levels.size : undefined;
}

export function isDiscrete(values: Float64Array, caseWeights?: Float64Array): boolean {
  return levelsOf({ name: "", cells: [values] }, caseWeights) !== undefined;
}

/** One finding for all the discrete variables, if there are any. */
export function discreteFindings({ variables, caseWeights, noun }: Members): Finding[] {
  const levels = variables.map((variable) => levelsOf(variable, caseWeights) ?? 0);
  const names = variables.filter((_, j) => levels[j] > 0).map(({ name }) => name);
  if (names.length === 0) return [];
  const [most, one] = [Math.max(...levels), names.length === 1];
  const seen = one
    ? `The variable ${listOf(names)} is discrete, with ${plural(most, "distinct value")}`
    : `The variables ${listOf(names)} are discrete, with at most ${most} distinct values each`;
  const family = {
    row: 'For ratings and categories, use the family "latent-class"',
    unit: 'For counts and categories in matrices, use the family "mixed-matrix"',
    visit:
      'For counts and categories over time, the family "longitudinal" has laws, though its units keep their cluster',
  }[noun];
  const otherwise = names.length < variables.length ? `, or leave ${one ? "it" : "them"} out` : "";
  const text = `${seen}, but the model's law is continuous. Clusters can then be slices at single values, and the criteria reward them for it. ${family}${otherwise}.`;
  return [{ kind: "discrete", ...(one && { column: names[0] }), text }];
}

/** The value that most of these members' cells have, if one does (Boyer and Moore's vote), and its share. */
function majorityOf(
  { cells }: Variable,
  own: readonly number[],
  weights?: Float64Array,
): { value: number; share: number } {
  let [value, lead, equal, total] = [Number.NaN, 0, 0, 0];
  for (const cell of cells) {
    for (const i of own) {
      if (Number.isNaN(cell[i])) continue;
      lead += (cell[i] === value ? 1 : -1) * (weights?.[i] ?? 1);
      if (lead < 0) [value, lead] = [cell[i], -lead];
    }
  }
  for (const cell of cells) {
    for (const i of own) {
      if (!Number.isNaN(cell[i])) total += weights?.[i] ?? 1;
      if (cell[i] === value) equal += weights?.[i] ?? 1;
    }
  }
  return { value, share: equal > FEW ? equal / total : 0 };
}

/** The clusters that are a few members, or a heap of equal values in a variable that is not discrete. */
export function clusterFindings(members: Members): Finding[] {
  const { noun, ids, cluster, caseWeights } = members;
  const byCluster: number[][] = [];
  cluster.forEach((k, i) => {
    byCluster[k - 1] ??= [];
    byCluster[k - 1].push(i);
  });
  if (byCluster.filter(Boolean).length < 2) return [];
  const total = caseWeights ? sum(caseWeights) : cluster.length;
  const continuous = members.variables.filter((variable) => !levelsOf(variable, caseWeights));
  return range(byCluster.length).flatMap((k): Finding[] => {
    const own = byCluster[k];
    if (!own) return [];
    const name = `${noun === "visit" ? "State" : "Cluster"} ${k + 1}`;
    const size = caseWeights ? sum(own.map((i) => caseWeights[i])) : own.length;
    if (size <= FEW && size < SMALL_SHARE * total) {
      const text = `${name} holds only ${plural(own.length, noun)} (${listOf(own.map((i) => ids[i]))}). So few are more likely outliers than a group. Check their values, and fit again without them or under a law with heavy tails.`;
      return [{ kind: "outlier-cluster", text }];
    }
    for (const variable of continuous) {
      const { value, share } = majorityOf(variable, own, caseWeights);
      if (share < TIED_SHARE) continue;
      const text = `${name} is made of ties: ${Math.round(100 * share)}% of its values of ${quote(variable.name)} are exactly ${value}. A continuous law makes a cluster of any heap of equal values. Check whether that value is a limit of detection or a code for a missing value, and fit the other ${noun}s apart.`;
      return [{ kind: "tied-cluster", column: variable.name, text }];
    }
    return [];
  });
}

/** Equal values give a density no bound, so with them likelihoods cannot be compared. */
export function allowsRivals(findings: readonly Finding[]): boolean {
  return findings.every(({ kind }) => kind === "outlier-cluster");
}

export function valueFindings(members: Members): Finding[] {
  return [...discreteFindings(members), ...clusterFindings(members)];
}
