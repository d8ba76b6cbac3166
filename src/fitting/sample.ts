import { range, sum } from "../../core/arrays.ts";
import { CollapseError, InputError, plural } from "../../core/errors.ts";
import { Noticeboard } from "../../core/shared-memory.ts";
import { asTeam } from "../../core/team.ts";
import { type Classification, classificationOf, reported } from "../../diagnostics/classification.ts";
import { pairedDifference } from "../../diagnostics/criteria.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import { withTransitions } from "../../diagnostics/hamiltonian.ts";
import { criterionOf, sizesOf } from "../../diagnostics/selection.ts";
import { type Summary, summarize } from "../../diagnostics/summary.ts";
import type { Verdict } from "../../diagnostics/verdict.ts";
import type { Candidate } from "../../models/family.ts";
import type { ChainCheckpoint } from "../../samplers/mcmc.ts";
import type { Start } from "../../samplers/model.ts";
import { PathTally } from "../../samplers/path-tally.ts";
import { membershipsOf, type Result, type SelectionRow } from "../result/result.ts";
import type { McmcMethod } from "../spec/method.ts";
import type { ChainSlice } from "./chain-task.ts";
import { choose, marked, REACH } from "./choice.ts";
import { type Scores, scoreDraws } from "./draw-criteria.ts";
import { remembered } from "./journal.ts";
import { judgePosterior } from "./judge-posterior.ts";
import { type KeptDraws, keptColumns, MOST_HELD, requireKnown } from "./keep.ts";
import {
  type ChainOutput,
  gatherPosterior,
  type Posterior,
  quantitiesAt,
  quantityName,
} from "./posterior.ts";
import type { Findings, Run } from "./run.ts";
import { SCORING_DRAWS, type ScoringDraws, scoringDraws } from "./scoring.ts";
import { isLarge, teamSize } from "./teams.ts";
import { startWarnings, type VariationalStart, variationalStart } from "./variational-start.ts";

/** With no `draws` in the spec, each chain keeps this many, then twice as many, and so on until the verdict passes. */
const FIRST_ROUND = 1000;
const MOST_DRAWS = 16000;
const NUMBERS_PER_PASS = 8_000_000;
/** The working memory of a summary, in numbers for each draw. */
const NUMBERS_TO_SUMMARIZE = 16;

interface Sampled {
  readonly candidate: Candidate;
  readonly posterior: Posterior;
  /** All the draws, if the result is sure to keep them, so that they are gathered once. */
  readonly whole?: Draws;
  readonly summary: Summary;
  readonly verdict: Verdict;
  readonly draws: number;
  readonly acceptance: Result["acceptance"];
}

/** Whether a candidate that has not converged is so far behind that more draws would be wasted. */
type Hopeless = (sampled: Sampled) => Promise<boolean>;

function acceptanceRates(blocks: readonly string[], chains: readonly ChainOutput[]): Result["acceptance"] {
  const pooled = (entry: number): number =>
    sum(chains.map(({ checkpoint }) => checkpoint?.tallies[entry] ?? 0));
  return Object.fromEntries(
    blocks.flatMap((name, b) => (pooled(2 * b + 1) > 0 ? [[name, pooled(2 * b) / pooled(2 * b + 1)]] : [])),
  );
}

/** Sweeps done and planned over all candidates, for the progress report. */
interface Tally {
  done: number;
  total: number;
}

/** What the journal holds of a chain. */
interface StoredChain {
  readonly checkpoint: ChainCheckpoint;
  readonly end: number;
  readonly blocks: readonly string[];
}

/** Summarizes a few columns at a time, so that the draws need never be in memory all at once. */
function summaryOf({ names, count, draws }: Posterior): Summary {
  const step = Math.ceil(NUMBERS_PER_PASS / count);
  const all = range(names.length);
  const parts = range(Math.ceil(names.length / step)).map((part) =>
    all.slice(part * step, (part + 1) * step),
  );
  return Object.fromEntries(parts.flatMap((columns) => Object.entries(summarize(draws(columns)))));
}

/** The draws for what is costly per draw, and the posterior mean. */
function pointsOf({ posterior: { names, draws }, summary }: Sampled): ScoringDraws {
  return {
    draws: scoringDraws(draws(range(names.length), SCORING_DRAWS)).draws,
    center: Float64Array.from(names, (name) => summary[name].mean),
  };
}

function keptDraws({ names, draws }: Posterior, { keep }: McmcMethod): KeptDraws {
  const kept = draws(keptColumns(names, keep));
  return kept.names.length < names.length
    ? { ...kept, whole: draws(range(names.length), SCORING_DRAWS) }
    : kept;
}

/** The most draws per chain that fit in memory. Refuses a spec that asks for more, or keeps what is not there. */
function mostDraws({ session, journal }: Run, method: McmcMethod): number {
  const { keep, chains, draws = FIRST_ROUND } = method;
  const named = session.problem.candidates.map((one) =>
    quantitiesAt(session, one, one.clusters).map(quantityName),
  );
  if (keep) requireKnown(keep, named.flat());
  // With no folder the chains' logs are in memory, beside what is kept.
  const held = named.map((names) => keptColumns(names, keep).length + (journal.inMemory ? names.length : 0));
  const numbers = chains * (Math.max(...held) + NUMBERS_TO_SUMMARIZE);
  if (numbers * draws <= MOST_HELD) return MOST_HELD / numbers;
  const gigabytes = (count: number): string => `${Number((8e-9 * count).toPrecision(2))} GB`;
  throw new InputError(
    `In method.draws: ${plural(chains, "chain")} of ${plural(draws, "draw")} need ${gigabytes(numbers * draws)} of ` +
      `memory, and the limit is ${gigabytes(MOST_HELD)}. Ask for fewer draws with a larger method.thin, or name ` +
      "the quantities to store under method.keep.",
  );
}

async function sampleCandidate(
  run: Run,
  method: McmcMethod,
  index: number,
  tally: Tally,
  most: number,
  isHopeless: Hopeless,
  start?: Start<unknown>,
): Promise<Sampled> {
  const { session, pool, journal } = run;
  const candidate = session.problem.candidates[index];
  const members = teamSize(pool.threads, method.chains, session.problem.shards);
  const place = { rank: 0, size: members };
  const exchanged = members > 1 ? await pool.run("exchanged", { candidate, place }, place) : 0;
  const keyOf = (chain: number): string => `chain-${index}-${chain}`;
  let blocks: readonly string[] = [];
  const chains = range(method.chains).map((chain): ChainOutput => {
    const stored = journal.get<StoredChain>(keyOf(chain));
    blocks = stored?.blocks ?? blocks;
    tally.done += stored?.checkpoint.sweeps ?? 0;
    return { checkpoint: stored?.checkpoint, log: journal.log(keyOf(chain), stored?.end ?? 0) };
  });
  const boards = chains.map(() => new Noticeboard());
  const advance = async (output: ChainOutput, chain: number, sweeps: number): Promise<void> => {
    for (let done = output.checkpoint?.sweeps ?? 0; done < sweeps; done = output.checkpoint.sweeps) {
      const request = { candidate, chain, checkpoint: output.checkpoint, sweeps, start };
      const slice = (await asTeam(members, exchanged, (team) =>
        pool.run("chain", { ...request, team }, team),
      )) as ChainSlice;
      output.checkpoint = members > 1 ? boards[chain].post(slice.checkpoint) : slice.checkpoint;
      output.log.append(slice.draws);
      blocks = slice.blocks;
      journal.set(keyOf(chain), {
        checkpoint: output.checkpoint,
        end: output.log.end,
        blocks,
      } satisfies StoredChain);
      tally.done += slice.checkpoint.sweeps - done;
      run.report({ stage: slice.checkpoint.sweeps < method.warmup ? "warming up" : "sampling", ...tally });
    }
  };
  const reached =
    (Math.max(...chains.map(({ checkpoint }) => checkpoint?.sweeps ?? 0)) - method.warmup) / method.thin;
  if (reached > (method.draws ?? Infinity)) {
    throw new InputError(
      `In method.draws: the run has ${plural(Math.ceil(reached), "draw")} in a chain already, and cannot be cut ` +
        `back to ${method.draws}. Ask for at least as many, or start again with --force.`,
    );
  }
  for (let draws = method.draws ?? FIRST_ROUND; ; draws *= 2) {
    // A round that a resumed chain has passed is one whose verdict failed.
    if (draws >= reached) {
      await Promise.all(
        chains.map((output, chain) => advance(output, chain, method.warmup + draws * method.thin)),
      );
      const posterior = gatherPosterior(session, candidate, chains);
      const keepsAll = !method.keep && session.problem.candidates.length === 1;
      const whole = keepsAll ? posterior.draws(range(posterior.names.length)) : undefined;
      const summary = whole ? summarize(whole) : summaryOf(posterior);
      const mixing = judgePosterior(posterior, summary);
      const transitions = chains.map(({ checkpoint }) => new PathTally(checkpoint?.paths).transitions);
      const verdict = withTransitions(mixing, transitions);
      const sampled = {
        candidate,
        posterior,
        whole,
        summary,
        verdict,
        draws,
        acceptance: acceptanceRates(blocks, chains),
      };
      const isLast = method.draws !== undefined || 2 * draws > Math.min(MOST_DRAWS, most);
      if (mixing.ok || isLast || (await isHopeless(sampled))) return sampled;
    }
    tally.total += method.chains * draws * method.thin;
  }
}

/** Where the criteria of a lone candidate cannot be had, the fit stands without them. */
async function scoresOf(
  run: Run,
  method: McmcMethod,
  index: number,
  sampled: Sampled,
): Promise<Scores & { failure?: string }> {
  const { family, problem } = run.session;
  const none = { criteria: {}, extras: {}, pointwise: {} };
  if (!family.scorer) return none;
  const compared = problem.candidates.length > 1;
  const fitted = { ...sampled.candidate, clusters: sampled.posterior.clusters };
  const exact = compared && criterionOf(method) !== "bic";
  // A scorer of large data is as large as a chain. It takes a chain's place, and no more run at once than chains did.
  const large = isLarge(problem.shards);
  const place = large
    ? { rank: 0, size: teamSize(run.pool.threads, method.chains, problem.shards) }
    : undefined;
  if (large) await run.pool.dismiss();
  try {
    return await remembered(run.journal, `${exact ? "exact-" : ""}scores-${index}-${sampled.draws}`, () =>
      scoreDraws(run, { fitted, ...pointsOf(sampled) }, exact, place),
    );
  } catch (error) {
    if (compared || !run.session.costly || !(error instanceof InputError || error instanceof CollapseError))
      throw error;
    return {
      ...none,
      failure: `The fit has no criteria, because the likelihood of a draw failed: ${error.message}`,
    };
  } finally {
    if (large) await run.pool.dismiss();
  }
}

function differencesOf({ pointwise, caseWeights }: Scores, chosen: Scores): SelectionRow["differences"] {
  const [waic, looic] = (["waic", "looic"] as const).map((name) => {
    const [own, other] = [pointwise[name], chosen.pointwise[name]];
    return own && other && pairedDifference(own, other, caseWeights);
  });
  return { waic, looic };
}

/** Runs the `mcmc` engine on every candidate, and keeps the best. */
export async function sample(run: Run, method: McmcMethod): Promise<Findings> {
  const { session, pool, journal } = run;
  const { family, problem } = session;
  const { candidates } = problem;
  const { sampling } = family;
  if (!sampling) throw new TypeError("The family offers mcmc but has no `sampling`.");
  const compared = candidates.length > 1;
  const chains = candidates.length * method.chains;
  const tally = { done: 0, total: chains * (method.warmup + (method.draws ?? FIRST_ROUND) * method.thin) };
  const most = mostDraws(run, method);
  const starts: VariationalStart[] = [];
  for (const [index, candidate] of method.start?.method ? candidates.entries() : [])
    starts.push(
      await remembered(journal, `start-${index}`, () => variationalStart(run, candidate, `vb-${index}-`)),
    );
  const members = teamSize(pool.threads, method.chains, problem.shards);
  pool.limit(members * Math.min(Math.floor(pool.threads / members), method.chains));

  const rows: SelectionRow[] = [];
  const scores: Awaited<ReturnType<typeof scoresOf>>[] = [];
  let best: (Sampled & { classification: Classification }) | undefined;
  for (const [index, candidate] of candidates.entries()) {
    const least = Math.min(...rows.map(({ criteria }) => criteria.bic ?? Infinity));
    const scored = new Map<Sampled, Scores>();
    const isHopeless: Hopeless = async (round) => {
      if (criterionOf(method) !== "bic" || least === Infinity) return false;
      const own = await scoresOf(run, method, index, round);
      const behind = (own.hope ?? -Infinity) > least && (own.criteria.bic ?? -Infinity) > least + REACH;
      if (behind) scored.set(round, own);
      return behind;
    };
    const sampled = await sampleCandidate(run, method, index, tally, most, isHopeless, starts[index]?.start);
    const { clusters, probabilities } = sampled.posterior;
    const own = scored.get(sampled) ?? (await scoresOf(run, method, index, sampled));
    const units = probabilities.length / clusters;
    const caseWeights = own.caseWeights?.length === units ? own.caseWeights : undefined;
    const classification = classificationOf(probabilities, units, range(clusters), caseWeights);
    const hasClusters = clusters > 1 || session.spec.model.clusters !== undefined;
    scores.push(own);
    rows.push({
      structure: candidate.structure,
      clusters,
      criteria: { ...own.criteria, ...(hasClusters && { entropy: classification.entropy }) },
      ...sizesOf(classification),
      problem: scored.has(sampled)
        ? `It had not converged after ${plural(sampled.draws, "draw")} a chain, and was too far behind to be given more.`
        : sampled.verdict.problems[0],
    });
    // A candidate that is passed over now is never chosen later, so its draws can go.
    if (choose(rows, method).index === index) best = { ...sampled, classification };
  }

  const choice = choose(rows, method);
  const chosen = best as NonNullable<typeof best>;
  const { candidate, posterior, summary, verdict, draws, acceptance } = chosen;
  const { criteria } = rows[choice.index];
  const { extras, failure } = scores[choice.index];
  const selection = marked(rows, choice).map((row, c) =>
    row.chosen ? row : { ...row, differences: differencesOf(scores[c], scores[choice.index]) },
  );
  const fitted = session.fitted({ ...candidate, clusters: posterior.clusters });
  const points = pointsOf(chosen);
  const estimates = sampling.estimates(fitted, points.center) as Result["estimates"];
  const derived = sampling.derived?.(
    fitted,
    points.draws.map((draw) => sampling.estimates(fitted, draw)),
    session.table,
    (name) => posterior.draws([posterior.names.indexOf(name)]).values,
  );
  const doubtful = selection.filter((row) => row.problem).length - Number(!verdict.ok);
  return {
    method: { ...choice.method, draws: compared ? method.draws : draws },
    clusters: posterior.clusters,
    structure: candidate.structure,
    clusterCount: posterior.clusterCount,
    ...(posterior.countMixing && { countMixing: posterior.countMixing }),
    ...membershipsOf(problem.units, posterior.probabilities),
    summary,
    estimates: { ...estimates, ...derived },
    ...extras,
    criteria,
    selection: compared ? selection : undefined,
    classification: reported(chosen.classification),
    iterations: method.warmup + draws * method.thin,
    acceptance,
    verdict,
    warnings: [
      ...startWarnings(starts),
      ...choice.warnings,
      ...(failure ? [failure] : []),
      ...(doubtful > 0
        ? [`${doubtful} of the other candidates did not converge, so their criteria are rough.`]
        : []),
    ],
    draws: chosen.whole ?? keptDraws(posterior, method),
  };
}
