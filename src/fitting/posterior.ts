import { argmax, evenlySpaced, range, variance } from "../../core/arrays.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import type { Candidate, Quantity } from "../../models/family.ts";
import { type ChainCheckpoint, DRAW_HEADER } from "../../samplers/mcmc.ts";
import { alignChains } from "../../samplers/relabel.ts";
import type { CountDistribution, Result } from "../result.ts";
import type { Session } from "./session.ts";

/** What one chain has produced so far. */
export interface ChainOutput {
  checkpoint?: ChainCheckpoint;
  /** The kept draws, slice by slice. */
  readonly slices: Float64Array[];
}

/** The chains of one candidate, put together under one numbering of the clusters. */
export interface Posterior {
  readonly clusters: number;
  readonly draws: Draws;
  /** One column of units per cluster. */
  readonly probabilities: Float64Array;
  /** The largest share of the units that two chains cluster differently. */
  readonly disagreement: number;
  readonly clusterCount?: Result["clusterCount"];
  /** The largest standard error of a probability in `clusterCount.filled`, from the spread between chains. */
  readonly countError: number;
}

/** A chain with less than this share of the best chain's draws at the modal count is not summarized. */
const LEAST_SHARE = 0.25;

export function quantityName({ stem, clusters, within = [] }: Quantity): string {
  const indices = [...clusters, ...within];
  return indices.length === 0 ? stem : `${stem}[${indices.map((k) => k + 1).join(",")}]`;
}

/** Calls `visit` with each draw of a chain: its header, then its quantities, from `values[position]` on. */
function eachDraw(
  { slices }: ChainOutput,
  width: (clusters: number) => number,
  visit: (values: Float64Array, position: number) => void,
): void {
  for (const values of slices) {
    for (let position = 0; position < values.length; position += DRAW_HEADER + width(values[position + 1])) {
      visit(values, position);
    }
  }
}

function shares(counts: readonly Float64Array[]): CountDistribution {
  const pooled = range(counts[0].length).map((k) => counts.reduce((total, chain) => total + chain[k], 0));
  const all = pooled.reduce((total, count) => total + count);
  return Object.fromEntries(pooled.flatMap((count, k) => (count > 0 ? [[k, count / all]] : [])));
}

/**
 * Aligns the chains and gathers their draws. Where the number of clusters is inferred, only the draws at
 * its mode are gathered, thinned evenly so that the chains are equally long.
 */
export function gatherPosterior(
  session: Session,
  candidate: Candidate,
  chains: readonly ChainOutput[],
): Posterior {
  const quantitiesAt = (clusters: number): Quantity[] =>
    session.family.sampling?.quantities(session.fitted({ ...candidate, clusters })) ?? [];
  const widths: number[] = [];
  const width = (clusters: number): number => {
    widths[clusters] ??= quantitiesAt(clusters).length;
    return widths[clusters];
  };
  const [total, filled] = [0, 1].map((field) =>
    chains.map((chain) => {
      const counts = new Float64Array(candidate.clusters + 1);
      eachDraw(chain, width, (values, position) => counts[values[position + field]]++);
      return counts;
    }),
  );
  const filledShares = shares(filled);
  const clusters = argmax(range(candidate.clusters + 1).map((k) => filledShares[k] ?? 0));
  const most = Math.max(...filled.map((counts) => counts[clusters]));
  const used = range(chains.length).filter((c) => filled[c][clusters] >= LEAST_SHARE * most);
  const length = Math.min(...used.map((c) => filled[c][clusters]));

  const units = session.problem.units.length;
  const sums = used.map((c) => chains[c].checkpoint?.relabelers[clusters]?.sums as Float64Array | undefined);
  const members = sums[0] ? sums[0].length / clusters : units;
  const alignment = alignChains(
    sums.map((sum) => sum ?? new Float64Array(units).fill(1)),
    members,
    clusters,
    session.problem.clusterLabels?.length,
  );

  const quantities = quantitiesAt(clusters);
  const names = quantities.map(quantityName);
  const columnOf = new Map(names.map((name, j) => [name, j]));
  const values = new Float64Array(names.length * used.length * length);
  used.forEach((c, slot) => {
    const order = alignment.orders[slot];
    const sources = quantities.map(({ stem, clusters, within }, j) =>
      clusters.length === 0
        ? j
        : (columnOf.get(quantityName({ stem, within, clusters: clusters.map((k) => order[k]) })) as number),
    );
    const wanted = evenlySpaced(filled[c][clusters], length);
    let [seen, taken] = [0, 0];
    eachDraw(chains[c], width, (slice, position) => {
      if (slice[position + 1] !== clusters || seen++ !== wanted[taken]) return;
      for (let j = 0; j < sources.length; j++) {
        values[(j * used.length + slot) * length + taken] = slice[position + DRAW_HEADER + sources[j]];
      }
      taken++;
    });
  });

  const perChain = filled.map((counts) => shares([counts]));
  const errors = Object.keys(filledShares).map((k) =>
    Math.sqrt(variance(perChain.map((p) => p[k] ?? 0)) / chains.length),
  );
  return {
    clusters,
    draws: { names, chains: used.length, length, values },
    probabilities: alignment.probabilities,
    disagreement: alignment.disagreement,
    clusterCount: candidate.inferred ? { total: shares(total), filled: filledShares } : undefined,
    countError: chains.length > 1 ? Math.max(...errors) : 0,
  };
}
