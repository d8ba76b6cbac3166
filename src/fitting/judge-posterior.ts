import { judgeCount } from "../../diagnostics/count.ts";
import type { Summary } from "../../diagnostics/summary.ts";
import { judge, type Verdict, verdictOf } from "../../diagnostics/verdict.ts";
import type { Posterior } from "./posterior.ts";

/** The verdict on the number of clusters, where it is inferred, and on the quantities at its mode. */
export function judgePosterior(
  { names, draws, disagreement, countEvidence }: Posterior,
  summary: Summary,
): Verdict {
  const verdict = judge(summary, disagreement, (wanted) => draws(wanted.map((name) => names.indexOf(name))));
  if (!countEvidence) return verdict;
  const count = judgeCount(countEvidence);
  return verdictOf(
    [...count.problems, ...verdict.problems],
    [...(count.notes ?? []), ...(verdict.notes ?? [])],
  );
}
