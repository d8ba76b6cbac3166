import { Random } from "../../core/random.ts";
import { verdictOf } from "../../diagnostics/verdict.ts";
import type { Options } from "../../models/sketched-glm/family.ts";
import { fitSketched, type SketchSizes } from "../../models/sketched-glm/fit.ts";
import type { Findings, Run } from "./run.ts";

/** Progress is reported, and timers and signals get a turn, this often. */
const BREATH_MILLISECONDS = 100;

/** Fits a `sketched-glm` model. Its result lists no units, since there may be more than memory holds. */
export async function sketch(
  { session, report }: Run,
  method: Partial<SketchSizes>,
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
  const random = new Random(session.spec.seed, "sketch");
  const { design, sizes, logLik, problems, ...found } = await fitSketched(
    session.problem.options as Options,
    method,
    session.table,
    random,
    pause,
  );
  const df = design.columns.length;
  return {
    method: { type: "sketch", ...sizes },
    clusters: 1,
    units: [],
    cluster: [],
    probabilities: [],
    ...found,
    estimates: { ...found.estimates },
    criteria: logLik === undefined ? {} : { logLik, df, bic: df * Math.log(found.observations) - 2 * logLik },
    iterations: sizes.iterations,
    verdict: verdictOf(problems),
    encoding: design,
  };
}
