import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { range } from "../core/arrays.ts";
import { Random } from "../core/random.ts";
import { CACHE } from "./harness.ts";

export const CLUSTERS = 5;
const COLUMNS = range(10).map((j) => `x${j + 1}`);
export const GAUSSIAN = { type: "gaussian", columns: COLUMNS, clusters: CLUSTERS, structure: "VVV" } as const;

/** The standard deviation of the centers, beside 1 within a cluster. */
const SEPARATION = 0.4;

/**
 * Writes five heavily overlapping clusters with correlated columns, and returns the file's path. No membership
 * probability is negligible, so no row can be skipped.
 */
export function overlappingClusters(rows: number): string {
  const random = new Random("gaussian benchmark");
  const centers = range(CLUSTERS).map(() => COLUMNS.map(() => SEPARATION * random.normal()));
  const lines = range(rows).map(() => {
    const k = random.integer(CLUSTERS);
    const common = 0.2 * k * random.normal();
    return centers[k].map((center) => (center + common + random.normal()).toFixed(4)).join();
  });
  const path = join(CACHE, `gaussian-${rows}.csv`);
  writeFileSync(path, `${COLUMNS.join()}\n${lines.join("\n")}\n`);
  return path;
}
