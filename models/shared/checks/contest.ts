// Sets a fit's clusters beside fewer clusters of another law. Both sides are fitted by EM to the same members, from
// the fit's own partition or a coarser one, and compared by BIC.
import { range } from "../../../core/arrays.ts";
import { plural } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import type { Table } from "../../../tables/table.ts";
import type { CheckRequest, Finding, ModelOptions } from "../../checks.ts";
import { coarserPartitions } from "./partitions.ts";

/** A law must gain this much of −BIC/2 over the model's own at the same count, or the count alone is the cause. */
const LEAST_GAIN = 3;
/** A rival that is no further behind in −BIC/2 explains the data as well. */
const AS_WELL = 1;
/** A costly rival is fitted only where another has closed this share of the gap to the clusters. */
const PROMISING = 0.15;
/** A model is out of reach if its −BIC/2 is further behind than this, for as many members as are compared. */
const NEAR = 10;
/** How many counts are tried between 1 and one fewer than the fit has. */
const MOST_BETWEEN = 4;
const FEWEST_COUNTS = 3;

interface Entry {
  readonly model: ModelOptions;
  /** For a model of transformed columns: what puts its log-likelihood on the scale of the data, and how many parameters that took. */
  readonly change?: { readonly logJacobian: number; readonly df: number };
}

export interface Challenger extends Entry {
  readonly kind: "heavy-tails" | "skew";
  /** Completes "one population …". */
  readonly law: string;
  /** What to change, as a sentence. */
  readonly advice: string;
  /** The user's model under this law, but for its `clusters`. */
  readonly remedy?: ModelOptions;
  /** Whether it is fitted only where those before it show promise. */
  readonly costly?: boolean;
}

export interface Field {
  readonly rivals: CheckRequest<unknown, unknown, unknown>["rivals"];
  /** The members that are compared: as a table, as columns of numbers, and by their likeliest clusters. */
  readonly table: Table;
  readonly columns: readonly Float64Array[];
  readonly cluster: readonly number[];
  /** How many members, by their weights, are compared and were fitted. */
  readonly compared: number;
  readonly fitted: number;
  /** The user's model, with the structure that was chosen. */
  readonly own: ModelOptions;
  /** The normal law with the freest covariance that any challenger has. */
  readonly plain?: ModelOptions;
  /** Whether the challengers have no clusters. */
  readonly onePopulation?: boolean;
  challengers(labels: Int32Array): Challenger[];
  /** The same for the members of the other clusters. */
  without?(cluster: number): Field;
}

export interface Win {
  readonly challenger: Challenger;
  readonly clusters: number;
  /** How much lower its BIC is than that of the fit's clusters. */
  readonly lead: number;
  /** How many members it was estimated from, if they are a sample. */
  readonly sample?: number;
  /** Whether some clusters were left out on both sides. */
  readonly partial?: boolean;
}

/** −BIC/2 on the members that are compared, and its estimate for all that were fitted. */
interface Score {
  readonly here: number;
  readonly whole: number;
}

/** At most `most` of `members`, in their order. */
export function seededSubset(members: readonly number[], most: number, random: Random): number[] {
  if (members.length <= most) return [...members];
  const chosen = random.split("subset").shuffle([...members]);
  return chosen.slice(0, most).sort((a, b) => a - b);
}

/**
 * A maximum of the log-likelihood exceeds its value at the best parameters by df/2 on average. So from m of n members,
 *
 *   log L(n) ≈ (n/m) (log L(m) − df/2) + df/2
 *
 * Without this, a sample would charge clusters that all the data can well afford.
 */
async function scoreOf(field: Field, { model, change }: Entry, labels: Int32Array): Promise<Score> {
  const [rival] = await field.rivals({ model, table: field.table, method: "em", labels });
  const { logLik = Number.NaN, df: own = 0 } = rival?.criteria ?? {};
  if (!Number.isFinite(logLik)) return { here: -Infinity, whole: -Infinity };
  const [peak, half] = [logLik + (change?.logJacobian ?? 0), (own + (change?.df ?? 0)) / 2];
  const { compared, fitted } = field;
  return {
    here: peak - half * Math.log(compared),
    whole: (fitted / compared) * (peak - half) + half - half * Math.log(fitted),
  };
}

/** The challengers at one count: those that win, the best first, and whether any model there comes near the fit. */
async function roundAt(
  field: Field,
  labels: Int32Array,
  standing: Score,
): Promise<{ wins: Win[]; near: boolean }> {
  const scores = [await scoreOf(field, { model: field.own }, labels)];
  if (field.plain) scores.push(await scoreOf(field, { model: field.plain }, labels));
  const level = Math.max(...scores.map(({ here }) => here));
  if (level === -Infinity) return { wins: [], near: true };
  const needed = Math.max(LEAST_GAIN, PROMISING * (standing.here - level));
  const sample = field.compared < field.fitted ? labels.length : undefined;
  const wins: Win[] = [];
  let promising: boolean | undefined;
  for (const challenger of field.challengers(labels)) {
    if (challenger.costly && promising === false) continue;
    const score = await scoreOf(field, challenger, labels);
    scores.push(score);
    promising ||= score.here - level >= needed;
    if (score.here - level > LEAST_GAIN && score.whole > standing.whole - AS_WELL)
      wins.push({
        challenger,
        clusters: new Set(labels).size,
        lead: 2 * (score.whole - standing.whole),
        sample,
      });
  }
  const near = scores.some(({ whole }) => whole > standing.whole - (NEAR * field.fitted) / field.compared);
  return { wins: wins.sort((a, b) => b.lead - a.lead), near };
}

/** The challenger that explains the data as well with the fewest clusters, if any does with fewer than the fit. */
export async function winOver(field: Field): Promise<Win | undefined> {
  const partitions = coarserPartitions(field.columns, field.cluster);
  if (partitions.length < 2) return undefined;
  const standing = await scoreOf(field, { model: field.own }, partitions[partitions.length - 1]);
  if (standing.here === -Infinity) {
    // A small cluster can collapse in a sample. Joining it to another would hand any rival an easy win.
    const sizeOf = (k: number): number => field.cluster.filter((own) => own === k).length;
    const [smallest] = [...new Set(field.cluster)].sort((a, b) => sizeOf(a) - sizeOf(b));
    const rest = field.without?.(smallest);
    const win = rest && (await winOver(rest));
    return win && { ...win, partial: true };
  }
  const [single] = (await roundAt(field, partitions[0], standing)).wins;
  if (single || partitions.length === 2 || field.onePopulation) return single;
  // If no law can spare one cluster, none can spare more.
  const spared = await roundAt(field, partitions[partitions.length - 2], standing);
  for (const labels of spared.near ? partitions.slice(1, -2).slice(0, MOST_BETWEEN) : []) {
    const [win] = (await roundAt(field, labels, standing)).wins;
    if (win) return win;
  }
  return spared.wins[0];
}

/** `group` is "cluster" or "state", and `member` such as "row". */
export function findingOf(
  { challenger, clusters, lead, sample, partial }: Win,
  group: string,
  member: string,
): Finding {
  const rival =
    clusters === 1
      ? `One population ${challenger.law} explains`
      : `${plural(clusters, group)} ${challenger.law} explain`;
  const margin = lead >= 2 ? `BIC falls by ${Math.round(lead)}` : "the two BICs are within 2";
  const scope =
    (sample ? `, as estimated from ${plural(sample, member)}` : "") +
    (partial ? `, leaving out the ${group}s that are too small to fit again` : "");
  const cause = challenger.kind === "skew" ? "skew" : "heavy tails or outliers";
  const text =
    `${rival} the data ${lead >= 2 ? "better than" : "as well as"} this fit's ${group}s: ${margin}${scope}. ` +
    `The ${group}s may only stand in for ${cause}. ${challenger.advice}`;
  return { kind: challenger.kind, text };
}

/** The counts that a mended model compares: from 1 to the most that was asked for, or one beyond an inferred count. */
export function countsFromOne(asked: unknown, found: number): number[] {
  const listed = [asked].flat().filter((count) => typeof count === "number");
  return range(Math.max(FEWEST_COUNTS, ...(listed.length > 0 ? listed : [found + 1]))).map((k) => k + 1);
}
