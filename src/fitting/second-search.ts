import { argmax } from "../../core/arrays.ts";
import { criterionOf, merit } from "../../diagnostics/selection.ts";
import type { OptimizingMethod } from "../spec/method.ts";
import { remembered } from "./journal.ts";
import type { Run } from "./run.ts";
import { type Peak, SAME_PEAK, Search } from "./search.ts";

const MORE_STARTS = 3;

/**
 * Where a degenerate peak leads, the likelihood has many peaks, and the starts may have missed the highest sound one.
 * So the best sound candidate is searched again with more.
 */
export async function searchAgain(
  run: Run,
  peaks: Peak[],
  method: OptimizingMethod,
  starts: number,
): Promise<Peak[]> {
  const score = ({ criteria }: Peak): number => merit(criteria, criterionOf(method));
  const c = argmax(peaks.map((peak) => (peak.degenerate ? -Infinity : score(peak))));
  const leader = peaks[c];
  if (starts === 1 || leader.degenerate || !leader.climb || run.session.problem.combining) return peaks;
  if (!peaks.some((peak) => score(peak) > score(leader))) return peaks;
  const search = new Search(run, leader.candidate, method, run.pool.threads, () => {}, "again-");
  const again = await remembered(run.journal, "peak-again", () => search.fromStarts(MORE_STARTS * starts));
  run.journal.forget(search.prefix);
  return !again.degenerate && score(again) > score(leader) + SAME_PEAK ? peaks.with(c, again) : peaks;
}
