import { argmax } from "../../core/arrays.ts";
import { criterionOf, merit } from "../../diagnostics/selection.ts";
import type { StochasticTrace } from "../../samplers/mcem.ts";
import type { OptimizingMethod } from "../spec/method.ts";
import type { Run } from "./run.ts";
import type { Peak } from "./search.ts";

const STANDARD_ERRORS = 3;
const EFFORT = 16;

/** The best peak and those that Monte Carlo error cannot tell from it; none if it stands alone. */
function closeRivals(peaks: readonly Peak[], method: OptimizingMethod): Peak[] {
  const select = criterionOf(method);
  const best = peaks[argmax(peaks.map(({ criteria }) => merit(criteria, select)))];
  const close = peaks.filter(({ criteria }) => {
    const error = 2 * Math.hypot(best.criteria.mcseLogLik ?? 0, criteria.mcseLogLik ?? 0);
    return merit(best.criteria, select) - merit(criteria, select) < STANDARD_ERRORS * error;
  });
  return close.length > 1 ? close : [];
}

/** Under `mcem`: estimates the log-likelihoods of close rivals again, with more simulations. */
export function sharpen({ pool }: Run, peaks: readonly Peak[], method: OptimizingMethod): Promise<Peak[]> {
  const rivals = closeRivals(peaks, method);
  const stopping = { tolerance: 0, maxIterations: method.maxIterations + 1 };
  return Promise.all(
    peaks.map(async (peak) => {
      if (!peak.climb || !rivals.includes(peak)) return peak;
      const { candidate } = peak;
      const trace: StochasticTrace = { ...peak.climb.trace, effort: EFFORT };
      const [climb] = await pool.run("climb", { candidate, climbs: [{ ...peak.climb, trace }], stopping });
      return { ...peak, climb, ...(await pool.run("assess", { candidate, climb })) };
    }),
  );
}

export function tieWarnings(peaks: readonly Peak[], method: OptimizingMethod): string[] {
  const counts = closeRivals(peaks, method).map(({ candidate }) => candidate.clusters);
  if (counts.length === 0) return [];
  return [
    `The fits with ${counts.join(" and ")} clusters differ in ${criterionOf(method)} by less than its Monte Carlo error ` +
      "can resolve. The data support them about equally.",
  ];
}
