import type { Summary } from "../../diagnostics/summary.ts";
import { judge, type Verdict, verdictOf } from "../../diagnostics/verdict.ts";
import type { Posterior } from "./posterior.ts";

const MOST_COUNT_ERROR = 0.05;

export function judgePosterior(
  { names, draws, disagreement, countError }: Posterior,
  summary: Summary,
): Verdict {
  const verdict = judge(summary, disagreement, (wanted) => draws(wanted.map((name) => names.indexOf(name))));
  if (countError <= MOST_COUNT_ERROR) return verdict;
  const count =
    `The chains disagree on the number of clusters: its probabilities are uncertain by ${countError.toFixed(2)}. ` +
    "Try more draws and a longer warm-up, or compare a list of fixed counts.";
  return verdictOf([count, ...verdict.problems], verdict.notes);
}
