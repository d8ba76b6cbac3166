// Why a quantity fails to converge. Its draws are given chain after chain.
import { mean, range, slices, sum, variance } from "../core/arrays.ts";
import { basicEss, splitChains } from "./chains.ts";
import { ranked } from "./ranks.ts";
import { summarizeQuantity } from "./summary.ts";

/** A chain is stuck only if it should have moved this often while it stood still. A rare event is not. */
const MISSED_MOVES = 20;
const SHORTEST_STANDSTILL = 10;
/** A chain has settled when its own ESS is this large. */
const SETTLED = 10;
/** Settled chains are apart when their means vary this many times more than Monte Carlo error explains. */
const APART = 15;

/** How often a chain's value changes, and the most draws in a row for which it does not. */
function movement(chain: Float64Array): { moves: number; standstill: number } {
  let [moves, standstill] = [0, 1];
  for (let i = 1, run = 1; i < chain.length; i++) {
    run = chain[i] === chain[i - 1] ? run + 1 : 1;
    if (run === 1) moves++;
    standstill = Math.max(standstill, run);
  }
  return { moves, standstill };
}

/** The chains that stand still for half their length, while the quantity moves freely elsewhere or nowhere. */
export function stuckChains(values: Float64Array, chains: number): number[] {
  const length = values.length / chains;
  const found = slices(values, chains, length).map(movement);
  const still = range(chains).filter((c) => found[c].standstill >= Math.max(length / 2, SHORTEST_STANDSTILL));
  const moves = sum(found.map((chain) => chain.moves));
  const rate = moves / (values.length - sum(still.map((c) => found[c].standstill)));
  const rests = (c: number): boolean =>
    found[c].standstill * rate < MISSED_MOVES || (still.length === chains && moves < MISSED_MOVES);
  return still.filter((c) => moves === 0 || !rests(c));
}

/** Whether every chain has settled, but not all in one place. Ranks keep heavy tails from hiding it. */
export function inSeparateModes(values: Float64Array, chains: number): boolean {
  const scores = slices(ranked(values).scores(values.slice()), chains, values.length / chains);
  const sizes = scores.map((chain) => basicEss(splitChains(chain, 1), 2));
  const error = mean(scores.map((chain, c) => variance(chain) / sizes[c]));
  return sizes.every((size) => size >= SETTLED) && variance(scores.map(mean)) > APART * error;
}

/** How well the chains move between numbers of clusters. */
export interface CountMixing {
  /** The share of draws whose count differs from that of the draw before. */
  readonly changes: number;
  /** Of the count; null when it is the same in every draw. */
  readonly rhat: number | null;
  readonly essBulk: number | null;
}

/** `counts` has the number of filled clusters in each draw. */
export function countMixing(counts: Float64Array, chains: number): CountMixing {
  const moves = sum(slices(counts, chains, counts.length / chains).map((chain) => movement(chain).moves));
  const { rhat, essBulk } = summarizeQuantity(counts, chains);
  return { changes: moves / Math.max(counts.length - chains, 1), rhat, essBulk };
}
