import { argmax, range, sum } from "../../core/arrays.ts";
import { type Summary, summarize } from "../../diagnostics/summary.ts";
import { judge, type Verdict, verdictOf } from "../../diagnostics/verdict.ts";
import type { Candidate } from "../../models/family.ts";
import type { McmcMethod } from "../method.ts";
import { type Criteria, membershipsOf, type Result } from "../result.ts";
import { type ChainOutput, gatherPosterior, type Posterior } from "./posterior.ts";
import { type Findings, merit, type Run } from "./run.ts";
import { scoringDraws } from "./scoring.ts";

/** With no `draws` in the spec, each chain keeps this many, then twice as many, and so on until the verdict passes. */
const FIRST_ROUND = 1000;
const MOST_DRAWS = 16000;
const MOST_COUNT_ERROR = 0.05;

interface Sampled {
  readonly candidate: Candidate;
  readonly posterior: Posterior;
  readonly summary: Summary;
  readonly verdict: Verdict;
  readonly draws: number;
  readonly acceptance: Result["acceptance"];
}

function acceptanceRates(blocks: readonly string[], chains: readonly ChainOutput[]): Result["acceptance"] {
  const pooled = (entry: number): number =>
    sum(chains.map(({ checkpoint }) => checkpoint?.tallies[entry] ?? 0));
  return Object.fromEntries(
    blocks.flatMap((name, b) => (pooled(2 * b + 1) > 0 ? [[name, pooled(2 * b) / pooled(2 * b + 1)]] : [])),
  );
}

function judgePosterior({ disagreement, countError }: Posterior, summary: Summary): Verdict {
  const { problems } = judge(summary, disagreement);
  if (countError <= MOST_COUNT_ERROR) return verdictOf(problems);
  const count =
    `The chains disagree on the number of clusters: its probabilities are uncertain by ${countError.toFixed(2)}. ` +
    "Try more draws and a longer warm-up, or compare a list of fixed counts.";
  return verdictOf([count, ...problems]);
}

/** Sweeps done and planned over all candidates, for the progress report. */
interface Tally {
  done: number;
  total: number;
}

async function sampleCandidate(
  run: Run,
  method: McmcMethod,
  candidate: Candidate,
  tally: Tally,
): Promise<Sampled> {
  const chains = range(method.chains).map((): ChainOutput => ({ slices: [] }));
  let blocks: readonly string[] = [];
  const advance = async (output: ChainOutput, chain: number, sweeps: number): Promise<void> => {
    for (let done = output.checkpoint?.sweeps ?? 0; done < sweeps; done = output.checkpoint.sweeps) {
      const slice = await run.pool.run("chain", { candidate, chain, checkpoint: output.checkpoint, sweeps });
      output.checkpoint = slice.checkpoint;
      output.slices.push(slice.draws);
      blocks = slice.blocks;
      tally.done += slice.checkpoint.sweeps - done;
      run.report({ stage: slice.checkpoint.sweeps < method.warmup ? "warming up" : "sampling", ...tally });
    }
  };
  for (let draws = method.draws ?? FIRST_ROUND; ; draws *= 2) {
    await Promise.all(
      chains.map((output, chain) => advance(output, chain, method.warmup + draws * method.thin)),
    );
    const posterior = gatherPosterior(run.session, candidate, chains);
    const summary = summarize(posterior.draws);
    const verdict = judgePosterior(posterior, summary);
    if (verdict.ok || method.draws !== undefined || draws >= MOST_DRAWS) {
      return { candidate, posterior, summary, verdict, draws, acceptance: acceptanceRates(blocks, chains) };
    }
    tally.total += method.chains * draws * method.thin;
  }
}

/** Runs the `mcmc` engine on every candidate, and keeps the best. */
export async function sample(run: Run, method: McmcMethod): Promise<Findings> {
  const { session, pool } = run;
  const { family, problem } = session;
  const { candidates } = problem;
  const { sampling } = family;
  if (!sampling) throw new TypeError("The family offers mcmc but has no `sampling`.");
  const compared = candidates.length > 1;
  const chains = candidates.length * method.chains;
  const tally = { done: 0, total: chains * (method.warmup + (method.draws ?? FIRST_ROUND) * method.thin) };
  pool.limit(method.chains);

  let best: (Sampled & { criteria: Criteria; extras: object }) | undefined;
  const selection = [];
  for (const candidate of candidates) {
    const sampled = await sampleCandidate(run, method, candidate, tally);
    const { clusters, draws } = sampled.posterior;
    const fitted = { ...candidate, clusters };
    const wanted = family.scorer && (compared || !sampling.costlyLikelihood);
    const { criteria, extras } = wanted
      ? await pool.run("criteria", { fitted, ...scoringDraws(draws) })
      : { criteria: {}, extras: {} };
    selection.push({
      structure: candidate.structure,
      clusters,
      criteria,
      problem: sampled.verdict.problems[0],
    });
    if (argmax(selection.map((row) => merit(row.criteria, method.select))) === selection.length - 1) {
      best = { ...sampled, criteria, extras };
    }
  }

  const { candidate, posterior, summary, verdict, draws, acceptance, criteria, extras } = best as NonNullable<
    typeof best
  >;
  const fitted = session.fitted({ ...candidate, clusters: posterior.clusters });
  const points = scoringDraws(posterior.draws);
  const estimates = sampling.estimates(fitted, points.center) as Result["estimates"];
  const derived = sampling.derived?.(
    fitted,
    points.draws.map((draw) => sampling.estimates(fitted, draw)),
    session.table,
  );
  const doubtful = selection.filter((row) => row.problem).length - Number(!verdict.ok);
  return {
    method: { ...method, draws: compared ? method.draws : draws },
    clusters: posterior.clusters,
    structure: candidate.structure,
    clusterCount: posterior.clusterCount,
    ...membershipsOf(problem.units, posterior.probabilities),
    summary,
    estimates: { ...estimates, ...derived },
    ...extras,
    criteria,
    selection: compared ? selection : undefined,
    iterations: method.warmup + draws * method.thin,
    acceptance,
    verdict,
    warnings:
      doubtful > 0
        ? [`${doubtful} of the other candidates did not converge, so their criteria are rough.`]
        : [],
    draws: posterior.draws,
  };
}
