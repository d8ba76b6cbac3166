// The bootstrap likelihood-ratio test of k clusters against k − 1 (McLachlan 1987).
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import type { Candidate } from "../../models/family.ts";
import type { Optimum } from "../../samplers/model.ts";
import { toTable } from "../../tables/input.ts";
import type { SelectionRow } from "../result/result.ts";
import type { OptimizingMethod } from "../spec/method.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { Pool } from "../threads/pool.ts";
import { advanceClimbs, assessClimb, type Climb, revisit } from "./climb-tasks.ts";
import { NO_JOURNAL, remembered } from "./journal.ts";
import type { Run } from "./run.ts";
import { type Peak, Search } from "./search.ts";
import { Session } from "./session.ts";

export interface ReplicateRequest {
  /** The fit with k − 1 clusters. */
  readonly candidate: Candidate;
  readonly climb: Climb;
  readonly starts: number;
  readonly replicate: number;
}

/** Twice the gain in log-likelihood. The larger model holds the smaller, so a loss is a peak that was missed. */
function ratioOf(fewer: Peak, more: Peak): number | undefined {
  if (!fewer.climb || !more.climb) return undefined;
  return Math.max(2 * ((more.criteria.logLik as number) - (fewer.criteria.logLik as number)), 0);
}

/** Simulates data from a fit, and searches them as the user's were searched. Null if they cannot be fitted. */
export async function replicateRatio(
  session: Session,
  { candidate, climb, starts, replicate }: ReplicateRequest,
): Promise<number | null> {
  const { spec, problem, family, table } = session;
  const method = spec.method as OptimizingMethod;
  const optimum = revisit(session, candidate, climb).optimum as Optimum;
  const rows = family.simulation?.draw(
    session.fitted(candidate),
    optimum.estimates(range(candidate.clusters)),
    {
      random: new Random(spec.seed, "bootstrap", candidate.clusters, replicate),
      data: table,
      units: new Set(problem.units).size,
      unitsAsked: false,
    },
  );
  let simulated: Session | undefined;
  try {
    const model = { ...spec.model, ...(problem.options as ResolvedSpec["model"]) };
    simulated = new Session({ ...spec, model }, toTable(rows ?? []));
    // One thread searches with these two tasks alone.
    const tasks = { climb: advanceClimbs, assess: assessClimb };
    const pool = new Pool(tasks, 1, undefined, simulated) as Run["pool"];
    const run = { session: simulated, pool, journal: NO_JOURNAL, report() {} };
    const peak = (clusters: number): Promise<Peak> =>
      new Search(run, { ...candidate, clusters }, method, 1, () => {}).fromStarts(
        clusters === 1 ? 1 : starts,
      );
    return ratioOf(await peak(candidate.clusters), await peak(candidate.clusters + 1)) ?? null;
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  } finally {
    simulated?.close();
  }
}

/** The number of replicates that the method asks for. Refuses a model that cannot be tested, before any fitting. */
export function replicatesOf({ spec: { method, model }, problem, family }: Session): number {
  if (method.type !== "em" || !method.bootstrap) return 0;
  const counts = problem.candidates.map(({ clusters }) => clusters);
  const unlike = ["caseWeights", "labels"].find((key) => model[key] !== undefined);
  const fault =
    (!(Array.isArray(model.clusters) && counts.some((count) => counts.includes(count - 1))) &&
      "the test compares each count with the one before it. Give model.clusters a list such as [1, 2, 3]") ||
    (unlike && `simulated data have no ${unlike}. Remove model.${unlike} or the test`) ||
    (method.start && "simulated data need starts of their own. Remove method.start or the test") ||
    ((!family.simulation || problem.combining || family.takesValues) &&
      "this model cannot be fitted again to data simulated from it. Remove the test");
  if (fault) throw new InputError(`In method.bootstrap: ${fault}.`);
  return method.bootstrap;
}

/** For each peak of that structure, its test against the one with a cluster less. */
export async function bootstrapTests(
  run: Run,
  peaks: readonly Peak[],
  structure: string | undefined,
  { starts, replicates }: { readonly starts: number; readonly replicates: number },
): Promise<SelectionRow["bootstrap"][]> {
  const family = replicates > 0 ? peaks.filter(({ candidate }) => candidate.structure === structure) : [];
  const pairs = family.flatMap((more) => {
    const fewer = family.find(({ candidate }) => candidate.clusters === more.candidate.clusters - 1);
    const statistic = fewer && ratioOf(fewer, more);
    return fewer && statistic !== undefined ? [{ fewer, more, statistic }] : [];
  });
  const tests: SelectionRow["bootstrap"][] = [];
  let done = 0;
  for (const { fewer, more, statistic } of pairs) {
    const { candidate, climb } = fewer as Required<Peak>;
    const ratios = await Promise.all(
      range(replicates).map(async (replicate) => {
        const ratio = await remembered(run.journal, `bootstrap-${candidate.clusters}-${replicate}`, () =>
          run.pool.run("bootstrap", { candidate, climb, starts, replicate }),
        );
        run.report({ stage: "bootstrapping", done: ++done, total: replicates * pairs.length });
        return ratio;
      }),
    );
    const fitted = ratios.filter((ratio) => ratio !== null);
    if (fitted.length === 0) continue;
    const p = (1 + fitted.filter((ratio) => ratio >= statistic).length) / (1 + fitted.length);
    tests[peaks.indexOf(more)] = { statistic, p, replicates: fitted.length };
  }
  return tests;
}
