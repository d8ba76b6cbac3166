// The chain's part of the estimates and of the draws.

import * as z from "zod";
import { range, sum } from "../../../core/arrays.ts";
import { InputError } from "../../../core/errors.ts";
import type { Matrix } from "../../../core/matrices.ts";
import { options, parse } from "../../../core/schema.ts";
import type { MarkovChain } from "../../../priors/markov-chain.ts";
import type { Quantity } from "../../family.ts";
import { clustersIn, numbers, perCluster } from "../options/given-estimates.ts";

export interface ChainEstimates {
  /** The probability of each state at a unit's first visit. */
  readonly initial: readonly number[];
  /** `transitions[j][k]` is the probability of a step from state j to state k. */
  readonly transitions: Matrix;
  /** Each state's probability of dropping out at the next step. With its transitions that adds up to 1. */
  readonly dropout?: readonly number[];
}

export function chainEstimates(
  { states, width, probabilities }: MarkovChain,
  order: readonly number[],
): ChainEstimates {
  const row = (j: number): number[] => order.map((k) => probabilities[j * width + k]);
  return {
    initial: row(states),
    transitions: order.map(row),
    ...(width > states && { dropout: order.map((j) => probabilities[j * width + states]) }),
  };
}

/** The probabilities of the steps from state j, with dropping out last. */
export function stepsFrom({ transitions, dropout }: ChainEstimates, j: number): readonly number[] {
  return dropout ? [...transitions[j], dropout[j]] : transitions[j];
}

export function loadChain(chain: MarkovChain, estimates: ChainEstimates): void {
  for (const j of range(chain.states)) chain.setRow(j, stepsFrom(estimates, j));
  chain.setRow(chain.states, estimates.initial);
}

/** Checks parameters that a user wrote. `own` gives the schema of the family's keys, for a number of states. */
export function checkHiddenEstimates<Parameters>(
  given: unknown,
  place: string,
  dropout: boolean,
  own: (states: number) => z.ZodRawShape,
): ChainEstimates & Parameters {
  const states = clustersIn(given);
  const shares = numbers(states, z.number().min(0).max(1));
  const shape = {
    initial: shares,
    transitions: perCluster(shares, states),
    ...(dropout && { dropout: shares }),
    ...own(states),
  };
  const estimates = parse(options(shape), given, place) as ChainEstimates & Parameters;
  const rows = [estimates.initial, ...range(states).map((j) => stepsFrom(estimates, j))];
  const odd = rows.findIndex((row) => Math.abs(sum(row) - 1) > 5e-3);
  if (odd < 0) return estimates;
  const [key, what] =
    odd === 0 ? ["initial", ""] : [`transitions.${odd - 1}`, dropout ? ", with the state's dropout," : ""];
  throw new InputError(`In ${place}.${key}: give probabilities that${what} add up to 1.`);
}

/** What `recordChain` writes. One state needs no probabilities but that of dropping out. */
export function chainQuantities(states: number, dropout: boolean): Quantity[] {
  const each = (stem: string, before: number[] = []): Quantity[] =>
    range(states).map((k) => ({ stem, clusters: [...before, k] }));
  if (states === 1) return dropout ? [{ stem: "dropout", clusters: [] }] : [];
  return [
    ...each("initial"),
    ...range(states).flatMap((j) => each("transition", [j])),
    ...(dropout ? each("dropout") : []),
  ];
}

export function recordChain(
  { states, width, probabilities }: MarkovChain,
  order: Int32Array,
  out: Float64Array,
  start: number,
): void {
  let position = start;
  for (let j = -1; j < states && states > 1; j++)
    for (let k = 0; k < states; k++)
      out[position++] = probabilities[(j < 0 ? states : order[j]) * width + order[k]];
  for (let j = 0; j < states && width > states; j++)
    out[position++] = probabilities[order[j] * width + states];
}

/** The chain in the last numbers of a draw. */
export function chainOfDraw(draw: Float64Array, states: number, dropout: boolean): ChainEstimates {
  const end = draw.length - (dropout ? states : 0);
  const leaving = dropout && { dropout: Array.from(draw.subarray(end)) };
  if (states === 1) return { initial: [1], transitions: [[dropout ? 1 - draw[end] : 1]], ...leaving };
  const row = (j: number): number[] =>
    Array.from(draw.subarray(end - (states - j) * states, end - (states - j - 1) * states));
  return { initial: row(-1), transitions: range(states).map(row), ...leaving };
}
