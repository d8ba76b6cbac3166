import { Random } from "../../core/random.ts";
import { informationCriteria } from "../../diagnostics/criteria.ts";
import { verdictOf } from "../../diagnostics/verdict.ts";
import type { StandaloneFamily } from "../../models/family.ts";
import type { Table } from "../../tables/table.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import type { Findings, Run } from "./run.ts";

/** Progress is reported, and timers and signals get a turn, this often. */
const BREATH_MILLISECONDS = 100;

/** Runs a family's own algorithm. The result lists no units, since there may be more than memory holds. */
export async function solveAlone(
  family: StandaloneFamily,
  { model, method, seed }: ResolvedSpec,
  table: Table,
  report: Run["report"],
  signal?: AbortSignal,
): Promise<Findings> {
  let last = -Infinity;
  const pause = async (stage: string, done: number): Promise<void> => {
    if (performance.now() - last < BREATH_MILLISECONDS) return;
    report({ stage, done: Math.round(1000 * done), total: 1000 });
    await new Promise((resolve) => setTimeout(resolve));
    signal?.throwIfAborted();
    last = performance.now();
  };
  const request = { settings: method, random: new Random(seed, method.type), pause };
  const { settings, estimates, observations, likelihood, extras, problems, ...found } = await family.solve(
    model,
    table,
    request,
  );
  return {
    method: { ...method, ...settings },
    clusters: 1,
    units: [],
    cluster: [],
    probabilities: [],
    estimates: estimates as Findings["estimates"],
    observations,
    ...extras,
    criteria: likelihood
      ? { df: likelihood.df, ...informationCriteria(likelihood.logLik, likelihood.df, observations) }
      : {},
    verdict: verdictOf(problems),
    ...found,
  };
}
