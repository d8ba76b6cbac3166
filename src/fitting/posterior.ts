import { argmax, evenlySpaced, range, slices, sum } from "../../core/arrays.ts";
import type { CountEvidence } from "../../diagnostics/count.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import { type CountMixing, countMixing } from "../../diagnostics/symptoms.ts";
import type { Candidate, Quantity } from "../../models/family.ts";
import { type ChainCheckpoint, DRAW_HEADER } from "../../samplers/mcmc.ts";
import { alignChains, clusterOrder } from "../../samplers/relabel.ts";
import type { CountDistribution, Result } from "../result/result.ts";
import type { McmcMethod } from "../spec/method.ts";
import type { DrawLog } from "./journal.ts";
import type { Session } from "./session.ts";

/** What one chain has produced so far. */
export interface ChainOutput {
  checkpoint?: ChainCheckpoint;
  readonly log: DrawLog;
}

/** The chains of one candidate, put together under one numbering of the clusters. */
export interface Posterior {
  readonly clusters: number;
  readonly names: readonly string[];
  /** Draws in all chains together. */
  readonly count: number;
  /** Reads some of the quantities from the chains' logs: every draw, or `most` evenly spaced ones as one chain. */
  draws(columns: readonly number[], most?: number): Draws;
  /** One column of units per cluster. */
  readonly probabilities: Float64Array;
  /** The largest share of the units that two chains cluster differently. */
  readonly disagreement: number;
  readonly clusterCount?: Result["clusterCount"];
  /** Absent where the count is given, or has only one value to take. */
  readonly countEvidence?: CountEvidence;
  readonly countMixing?: CountMixing;
}

/** A chain with less than this share of the best chain's draws at the modal count is not summarized. */
const LEAST_SHARE = 0.25;

/** So many draws stay in cache while they are copied, one quantity after another. */
const DRAWS_AT_ONCE = 64;

export function quantityName({ stem, clusters, within = [] }: Quantity): string {
  const indices = [...clusters, ...within];
  return indices.length === 0 ? stem : `${stem}[${indices.map((k) => k + 1).join(",")}]`;
}

export function quantitiesAt(session: Session, candidate: Candidate, clusters: number): Quantity[] {
  return session.family.sampling?.quantities(session.fitted({ ...candidate, clusters })) ?? [];
}

/** Calls `visit` with each draw of a chain: its header, then its quantities, from `values[position]` on. */
function eachDraw(
  { log }: ChainOutput,
  width: (clusters: number) => number,
  visit: (values: Float64Array, position: number) => void,
): void {
  for (const values of log.slices()) {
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

/** What the chains did that could have changed their count. */
function effortOf(session: Session, chains: readonly ChainOutput[]): Omit<CountEvidence, "counts" | "mode"> {
  const { start, warmup } = session.spec.method as McmcMethod;
  const checkpoints = chains.flatMap(({ checkpoint }) => checkpoint ?? []);
  const [proposed, expected] = [0, 1].map((entry) =>
    sum(checkpoints.map(({ jumps }) => jumps?.[entry] ?? 0)),
  );
  return {
    chains: chains.length,
    fromBothSides: chains.length > 1 && Object.values(start ?? {}).every((value) => value === undefined),
    sweeps: sum(checkpoints.map(({ sweeps }) => sweeps - warmup)),
    proposed,
    expected,
  };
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
  const widths: number[] = [];
  const width = (clusters: number): number => {
    widths[clusters] ??= quantitiesAt(session, candidate, clusters).length;
    return widths[clusters];
  };
  const [total, filled] = [0, 1].map(() => chains.map(() => new Float64Array(candidate.clusters + 1)));
  const sequence: number[] = [];
  chains.forEach((chain, c) => {
    eachDraw(chain, width, (values, position) => {
      total[c][values[position]]++;
      filled[c][values[position + 1]]++;
      if (candidate.inferred) sequence.push(values[position + 1]);
    });
  });
  const filledShares = shares(filled);
  const clusters = argmax(range(candidate.clusters + 1).map((k) => filledShares[k] ?? 0));
  const most = Math.max(...filled.map((counts) => counts[clusters]));
  const used = range(chains.length).filter((c) => filled[c][clusters] >= LEAST_SHARE * most);
  const length = Math.min(...used.map((c) => filled[c][clusters]));

  const units = session.problem.units.length;
  const sums = used.map((c) => chains[c].checkpoint?.relabelers[clusters]?.sums as Float64Array | undefined);
  const members = sums[0] ? sums[0].length / clusters : units;
  const alignment = alignChains(
    sums.map((chain) => chain ?? new Float64Array(units).fill(1)),
    members,
    clusters,
    session.problem.clusterLabels?.length,
  );

  const quantities = quantitiesAt(session, candidate, clusters);
  const names = quantities.map(quantityName);
  const columnOf = new Map(names.map((name, j) => [name, j]));
  const sourcesOf = (orders: readonly (readonly number[])[]): number[][] =>
    orders.map((order) =>
      quantities.map((quantity, j) =>
        quantity.clusters.length === 0
          ? j
          : (columnOf.get(
              quantityName({ ...quantity, clusters: quantity.clusters.map((k) => order[k]) }),
            ) as number),
      ),
    );
  let sources = sourcesOf(alignment.orders);
  const count = used.length * length;
  const draws = (columns: readonly number[], most?: number): Draws => {
    const wanted = evenlySpaced(count, most ?? count);
    const values = new Float64Array(columns.length * wanted.length);
    const batch = new Int32Array(DRAWS_AT_ONCE);
    let taken = 0;
    used.forEach((c, slot) => {
      const offsets = columns.map((j) => DRAW_HEADER + sources[slot][j]);
      const thinned = evenlySpaced(filled[c][clusters], length);
      let seen = 0;
      for (const slice of chains[c].log.slices()) {
        for (let position = 0; position < slice.length; ) {
          let found = 0;
          for (
            ;
            position < slice.length && found < batch.length;
            position += DRAW_HEADER + width(slice[position + 1])
          )
            if (slice[position + 1] === clusters && seen++ === thinned[wanted[taken + found] - slot * length])
              batch[found++] = position;
          for (let j = 0; j < offsets.length; j++)
            for (let i = 0, to = j * wanted.length + taken; i < found; i++)
              values[to + i] = slice[batch[i] + offsets[j]];
          taken += found;
        }
      }
    });
    const shape = most === undefined ? { chains: used.length, length } : { chains: 1, length: wanted.length };
    return { names: columns.map((j) => names[j]), ...shape, values };
  };

  // Sizes and weights can rank two nearly equal clusters differently. The weights decide.
  const weights = range(clusters).flatMap((k) => columnOf.get(`weight[${k + 1}]`) ?? []);
  const byWeight =
    weights.length === clusters
      ? clusterOrder(
          slices(draws(weights).values, clusters, count).map(sum),
          session.problem.clusterLabels?.length,
        )
      : range(clusters);
  sources = sourcesOf(alignment.orders.map((order) => byWeight.map((k) => order[k])));
  const probabilities = new Float64Array(alignment.probabilities.length);
  const bySize = slices(alignment.probabilities, clusters, members);
  for (const [k, from] of byWeight.entries()) probabilities.set(bySize[from], k * members);

  const counts = Float64Array.from(sequence);
  const movable = candidate.inferred && candidate.clusters > (session.problem.clusterLabels?.length || 1);
  return {
    clusters,
    names,
    count,
    draws,
    probabilities,
    disagreement: alignment.disagreement,
    clusterCount: candidate.inferred ? { total: shares(total), filled: filledShares } : undefined,
    countEvidence: movable ? { counts, mode: clusters, ...effortOf(session, chains) } : undefined,
    countMixing: candidate.inferred ? countMixing(counts, chains.length) : undefined,
  };
}
