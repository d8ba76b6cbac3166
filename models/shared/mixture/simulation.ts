import { range } from "../../../core/arrays.ts";
import { cholesky } from "../../../core/dense.ts";
import { requireRoomToSimulate } from "../../../core/limits.ts";
import type { Matrix } from "../../../core/matrices.ts";
import type { Random } from "../../../core/random.ts";
import type { Simulated, SimulationRequest } from "../../family.ts";
import { parseDesign } from "../options/requests.ts";

/** The column of simulated data that holds each unit's true cluster, from 1. */
export const TRUE_CLUSTER = "true_cluster";

function isUncorrelated(covariance: Matrix): boolean {
  for (const [i, row] of covariance.entries()) for (let j = 0; j < i; j++) if (row[j] !== 0) return false;
  return true;
}

/** A function that draws from N(0, covariance). */
export function normalSampler(covariance: Matrix): (random: Random) => number[] {
  const size = covariance.length;
  if (isUncorrelated(covariance)) {
    const sds = covariance.map((row, j) => Math.sqrt(row[j]));
    return (random) => sds.map((sd) => sd * random.normal());
  }
  const factor = Float64Array.from(covariance.flat());
  cholesky(factor, factor, size);
  return (random) => {
    const noise = range(size).map(() => random.normal());
    return noise.map((_, i) => noise.reduce((total, z, j) => total + factor[i * size + j] * z, 0));
  };
}

/** Simulates a plain table: for each row a cluster, then `drawRow` of that cluster. */
export function simulateRows(
  columns: readonly string[],
  weights: readonly number[],
  { random, units }: SimulationRequest,
  drawRow: (cluster: number) => readonly number[],
): Simulated {
  requireRoomToSimulate(units, 1, columns.length);
  return range(units).map(() => {
    const k = random.categorical(weights);
    return Object.fromEntries([...drawRow(k).map((value, j) => [columns[j], value]), [TRUE_CLUSTER, k + 1]]);
  });
}

/** `Simulation.encode` for a plain table, which has nothing to encode and no design. */
export function encodeRows(_options: unknown, request: SimulationRequest): null {
  parseDesign(request, {});
  return null;
}
