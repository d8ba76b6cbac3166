import type { Domain, Numbers } from "./law.ts";

const RELATIVE_STEP = 1e-6;

/**
 * Writes the slopes of f in each parameter to `out`, from `at` on, by central differences. It serves for the tail
 * probabilities of truncated and censored laws. A Hamiltonian path stays exact under a slope that is slightly off.
 */
export function slopesByDifferences(
  f: () => number,
  parameters: Numbers,
  domains: readonly Domain[],
  out: Float64Array,
  at: number,
): void {
  const p = parameters as number[];
  for (let i = 0; i < domains.length; i++) {
    const value = p[i];
    const domain = domains[i];
    const room =
      domain === "real"
        ? 1 + 1e-3 * Math.abs(value)
        : domain === "probability"
          ? Math.min(value, 1 - value)
          : value;
    out[at + i] = 0;
    if (domain === "count" || room === 0) continue;
    const above = value + RELATIVE_STEP * room;
    const below = value - RELATIVE_STEP * room;
    p[i] = above;
    const rise = f();
    p[i] = below;
    out[at + i] = (rise - f()) / (above - below);
    p[i] = value;
  }
}
