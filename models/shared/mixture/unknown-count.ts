import { InputError } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { choice, positive } from "../../../core/schema.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { allocatedSplitMerge, type Collapsed } from "../../../samplers/allocation.ts";
import { birthDeath } from "../../../samplers/birth-death.ts";
import { DirichletJumps } from "../../../samplers/dirichlet-jumps.ts";
import { Jumps, type JumpWeights, SPARE_SLOTS } from "../../../samplers/jumps.ts";
import type { Block } from "../../../samplers/model.ts";
import { splitMerge } from "../../../samplers/split-merge.ts";
import type { Candidate, MethodType } from "../../family.ts";
import { type Clusters, clustersOption, isInferred } from "../options/clusters.ts";
import { CHUNK, type Densities, type UnitMixture } from "./unit-mixture.ts";

/** The schema of `clusters` for a family that has `Births`: `{ max }` may come with the prior of the count. */
export const clustersWithPrior = clustersOption({
  prior: choice(["poisson", "uniform"]).optional(),
  rate: positive.optional(),
});

interface CountOptions {
  readonly max: number;
  readonly prior?: "poisson" | "uniform";
  readonly rate?: number;
}

/** `clusters` with the prior of the count filled in, where `mcmc` infers it. */
export function resolveClusters<Given extends Clusters>(
  clusters: Given,
  method: MethodType,
): Given | CountOptions {
  if (!isInferred(clusters)) return clusters;
  const { max, prior, rate } = clusters as CountOptions;
  if (method !== "mcmc") {
    if (prior === undefined && rate === undefined) return clusters;
    throw new InputError(
      'In model.clusters: only "mcmc" puts a prior on the count. Use it, or give "max" alone.',
    );
  }
  if (prior !== "uniform") return { max, prior: "poisson", rate: rate ?? 1 };
  if (rate !== undefined)
    throw new InputError('In model.clusters: a uniform prior has no "rate". Remove it.');
  return { max, prior };
}

/** How many components' parameters a family must have room for. */
export function slotsOf({ clusters, inferred }: Candidate, method: MethodType): number {
  return clusters + (inferred && method === "mcmc" ? SPARE_SLOTS : 0);
}

/** Units with weights, and what `accumulate` gathered from them under a component's present parameters, if it has a `width`. */
export interface Gathered {
  readonly weights: Float64Array;
  /** The sum of the weights. */
  readonly size: number;
  readonly sums: Float64Array;
}

/** What components add so that `mcmc` can infer their number. They need room for `slotsOf` components. */
export interface Births {
  /** From `resolveClusters`. */
  readonly clusters: Clusters;
  /** Draws component k's own parameters from their prior, given those that all components share. */
  drawFromPrior(k: number, random: Random): void;
  copy(from: number, to: number): void;
  /** Does for component k alone what `beginPass` does. */
  prepare?(k: number): void;
  /** For splits and merges, without which a missing cluster is seldom found in more than a few dimensions. */
  readonly splits?: {
    readonly features: readonly Float64Array[];
    readonly sharedSpread?: boolean;
    /** A conjugate model that is the components' own or near it, for splits that allocate one unit at a time. */
    collapsed?(): Collapsed | undefined;
    /** As `Splitting.refit`: a draw of θ near its posterior, or else θ of `target`, and log p(θ) − log q(θ). */
    refit(k: number, units: Gathered, random: Random, target?: number): number;
  };
}

/** The blocks that change the number of components. They go after the labels' block. */
export function countBlocks(
  heap: Heap,
  mixture: UnitMixture,
  weights: JumpWeights,
  densities: Densities,
  births: Births,
): Block[] {
  const { units, capacity } = mixture;
  const prior = { most: capacity, rate: (resolveClusters(births.clusters, "mcmc") as CountOptions).rate };
  const jumps = new Jumps(heap, prior, mixture, weights, {
    drawFromPrior: (k, random) => births.drawFromPrior(k, random),
    copy: (from, to) => births.copy(from, to),
    logDensities(k, out) {
      births.prepare?.(k);
      for (let from = 0; from < units; from += CHUNK)
        densities.logDensities(k, from, Math.min(from + CHUNK, units), 0, out, from);
    },
  });
  const { splits } = births;
  if (!splits) return [birthDeath(jumps)];

  const sums = heap.floats(densities.width);
  const chunk = heap.floats(CHUNK);
  const refit = (k: number, weights: Float64Array, random: Random, target?: number): number => {
    births.prepare?.(k);
    sums.fill(0);
    for (let from = 0; from < units && densities.width > 0; from += CHUNK) {
      const to = Math.min(from + CHUNK, units);
      densities.logDensities(k, from, to, 0, chunk, 0);
      chunk.set(weights.subarray(from, to));
      densities.accumulate?.(k, from, to, chunk, sums);
    }
    return splits.refit(k, { weights, size: heap.kernels.sumOf(at(weights), units), sums }, random, target);
  };
  const splitting = { ...splits, refit };
  // Allocation needs one label for each unit, and weights that can be integrated out.
  const collapsed =
    !mixture.caseWeights && weights instanceof DirichletJumps && units > 1 && splits.collapsed?.();
  const blocks = [birthDeath(jumps), splitMerge(jumps, splitting, Boolean(collapsed))];
  if (collapsed)
    blocks.push(allocatedSplitMerge(jumps, splitting, collapsed, mixture.labels.values, mixture.weights));
  return blocks;
}
