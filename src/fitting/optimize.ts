import { range } from "../../core/arrays.ts";
import { InputError, plural } from "../../core/errors.ts";
import { reported } from "../../diagnostics/classification.ts";
import { PARETO_LIMIT } from "../../diagnostics/loo.ts";
import { merit, sizesOf } from "../../diagnostics/selection.ts";
import { verdictOf } from "../../diagnostics/verdict.ts";
import type { Candidate } from "../../models/family.ts";
import { hasConverged } from "../../samplers/ascent.ts";
import type { SelectionRow } from "../result/result.ts";
import type { OptimizingMethod } from "../spec/method.ts";
import { bootstrapTests, replicatesOf } from "./bootstrap.ts";
import { choose, marked } from "./choice.ts";
import type { Climb } from "./climb-tasks.ts";
import { searchDownward } from "./downward-search.ts";
import { remembered } from "./journal.ts";
import { describePeak } from "./peak.ts";
import type { Findings, Run } from "./run.ts";
import { type Peak, Search } from "./search.ts";
import { searchAgain } from "./second-search.ts";
import type { Session } from "./session.ts";
import { sharpen, tieWarnings } from "./sharpen.ts";

const FEWEST_STARTS = 8;
const MOST_STARTS = 60;
const DOWNWARD_STARTS = 4;
/** Starts × units for downward paths whose iterations are costly. */
const DOWNWARD_UNITS = 5000;
/** Starts × candidates × cells of data that the default search allows itself. */
const BUDGET = 3e6;
/** Starts × cells for each candidate where iterations cost far more, as under `mcem`. */
const SIMULATED_BUDGET = 1e5;

/** Many starts where they are cheap, fewer for a large grid or a large table. */
function defaultStarts(
  { problem, start, partitions, spec, costly }: Session,
  candidates: readonly Candidate[],
): number {
  if (problem.starts && !start) return problem.starts;
  if (start || candidates.every(({ clusters }) => clusters === 1)) return 1;
  if (candidates[0].inferred)
    return costly
      ? Math.min(Math.ceil(DOWNWARD_UNITS / problem.units.length), DOWNWARD_STARTS)
      : DOWNWARD_STARTS;
  if (spec.method.type === "mcem" || costly)
    return Math.min(
      Math.max(Math.floor(SIMULATED_BUDGET / partitions.cells), FEWEST_STARTS),
      3 * FEWEST_STARTS,
    );
  return Math.min(
    Math.max(Math.round(BUDGET / (partitions.cells * candidates.length)), FEWEST_STARTS),
    problem.mostStarts ?? MOST_STARTS,
  );
}

async function searchAll(
  run: Run,
  method: OptimizingMethod,
  candidates: readonly Candidate[],
  starts: number,
): Promise<Peak[]> {
  const { pool, journal } = run;
  let done = 0;
  const onStep = (share: number): void => {
    done += share;
    run.report({ stage: "fitting", done: Math.round(100 * done), total: 100 * candidates.length });
  };
  const peaks: Peak[][] = [];
  let next = 0;
  const lanes = Math.min(pool.threads, candidates.length);
  await Promise.all(
    range(lanes).map(async () => {
      while (next < candidates.length) {
        const c = next++;
        const search = new Search(run, candidates[c], method, lanes === 1 ? pool.threads : 1, onStep);
        if (journal.get(`peaks-${c}`)) onStep(1);
        peaks[c] = await remembered(journal, `peaks-${c}`, async () =>
          candidates[c].inferred ? searchDownward(search, starts) : [await search.fromStarts(starts)],
        );
        journal.forget(search.prefix);
      }
    }),
  );
  return peaks.flat();
}

function problemOf(
  { climb, collapse, rough, degenerate }: Peak,
  method: OptimizingMethod,
): string | undefined {
  if (!climb) return `Every start was dropped, because ${collapse}.`;
  if (degenerate) return `The fit is degenerate, because ${degenerate}.`;
  if (rough) return "Fitted roughly: its evidence was far below the best.";
  if (method.tolerance === 0 || hasConverged(climb.trace, method)) return undefined;
  const gain = Number.isFinite(climb.trace.gain)
    ? `, still gaining ${climb.trace.gain.toPrecision(2)} each`
    : "";
  return `The fit had not converged after ${plural(climb.trace.iterations, "iteration")}${gain}. Raise method.maxIterations.`;
}

function searchWarnings(best: Peak, peaks: readonly Peak[]): string[] {
  const { candidate, starts, collapse, climb } = best;
  const { paretoK = 0 } = best.criteria;
  const failed = peaks.filter((peak) => !peak.climb).length;
  const left = climb?.components ?? candidate.clusters;
  const warnings = [
    failed > 0 &&
      `${failed} of ${peaks.length} candidates collapsed from every start and were left out; "selection" says why.`,
    starts.collapsed > 0 &&
      `${starts.collapsed} of ${starts.tried} starts of the chosen model were dropped, because ${collapse}.`,
    !candidate.inferred &&
      left < candidate.clusters &&
      `Of the ${candidate.clusters} clusters asked for, only ${left} kept any units.`,
    paretoK > PARETO_LIMIT &&
      `The variational approximation is not reliable: its Pareto k is ${paretoK.toFixed(2)}, above ${PARETO_LIMIT}. ` +
        'Its means may be off, and its intervals too narrow. Use "mcmc".',
  ];
  return warnings.filter((warning) => warning !== false);
}

/**
 * The finished peaks get the integrated log-likelihood in place of a lower bound on it. With too many random effects
 * for quadrature the integral can fall below the bound, which is then the nearer of the two.
 */
function integrated({ pool }: Run, peaks: readonly Peak[]): Promise<Peak[]> {
  return Promise.all(
    peaks.map(async (peak) => {
      const { candidate, climb, criteria, rough } = peak;
      if (!climb || rough) return peak;
      const closer = await pool.run("integrate", { candidate, climb });
      return merit(closer, "logLik") > merit(criteria, "logLik")
        ? { ...peak, criteria: { ...criteria, ...closer } }
        : peak;
    }),
  );
}

/** Runs `em`, `vb` or `mcem` on every candidate, and keeps the best; or on one alone, as the `start` of its chains. */
export async function optimize(run: Run, method: OptimizingMethod, start?: Candidate): Promise<Findings> {
  const { session, pool } = run;
  const candidates = start ? [start] : session.problem.candidates;
  const starts = session.start ? 1 : (method.starts ?? defaultStarts(session, candidates));
  // A thread takes longer to start than a small fit does to finish.
  const replicates = replicatesOf(session);
  const work = session.problem.units.length * starts * (candidates.length + replicates);
  if (work < (method.type === "mcem" || session.costly ? 2000 : 20_000)) pool.limit(1);
  const first = await searchAll(run, method, candidates, starts);
  const found = await sharpen(run, await searchAgain(run, first, method, starts), method);
  const peaks = method.type === "vb" && session.costly && !start ? await integrated(run, found) : found;
  const selection = peaks.map(
    (peak): SelectionRow => ({
      structure: peak.candidate.structure,
      clusters: peak.climb?.components ?? peak.candidate.clusters,
      criteria: peak.criteria,
      ...sizesOf(peak.classification),
      problem: problemOf(peak, method),
    }),
  );
  const choice = choose(
    peaks.map(({ degenerate, rough }, c) => ({ ...selection[c], degenerate, rough })),
    method,
  );
  const best = peaks[choice.index];
  if (!best.climb) {
    const remedy =
      session.spec.model.type === "custom"
        ? 'Give its unknowns a "start", simplify the model, or use "mcmc".'
        : "Ask for fewer clusters or a simpler structure, remove tied rows or columns with few distinct values, or use a method with a prior.";
    throw new InputError(`No fit was found: every start was dropped, because ${best.collapse}. ${remedy}`);
  }
  const tests = await bootstrapTests(run, peaks, best.candidate.structure, { starts, replicates });
  for (const [c, bootstrap] of tests.entries()) if (bootstrap) selection[c] = { ...selection[c], bootstrap };
  // The rest runs here, and a large result needs the memory that the other threads hold.
  await pool.close();
  const { warnings, ...described } = describePeak(session, best.candidate, best.climb as Climb);
  const problem = problemOf(best, method);
  return {
    method: { ...choice.method, starts },
    ...described,
    criteria: best.criteria,
    selection: peaks.length > 1 || best.candidate.structure ? marked(selection, choice) : undefined,
    classification: reported(best.classification),
    iterations: best.climb.trace.iterations,
    starts: best.starts,
    verdict: verdictOf(problem ? [problem] : []),
    warnings: [
      ...searchWarnings(best, peaks),
      ...tieWarnings(peaks, method),
      ...choice.warnings,
      ...warnings,
    ],
  };
}
