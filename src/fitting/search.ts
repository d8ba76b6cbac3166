import { range } from "../../core/arrays.ts";
import { canShareMemory } from "../../core/shared-memory.ts";
import { asTeam } from "../../core/team.ts";
import type { Candidate } from "../../models/family.ts";
import { type Stopping, UNSTARTED } from "../../samplers/ascent.ts";
import type { Result } from "../result/result.ts";
import { type Assessment, type Climb, type Descent, isSettled } from "./climb-tasks.ts";
import { combined } from "./combine.ts";
import { remembered } from "./journal.ts";
import type { Run } from "./run.ts";

/** The best that one candidate's starts reached. */
export interface Peak extends Assessment {
  readonly candidate: Candidate;
  /** Absent when every start collapsed. */
  readonly climb?: Climb;
  readonly starts: NonNullable<Result["starts"]>;
  readonly collapse?: string;
  /** Set for a stop on a downward path that was too far behind to be finished. */
  readonly rough?: boolean;
  /** Why the peak is spurious, if it is. */
  readonly degenerate?: string;
}

/** All starts run this far; then the best third this far; then the best few to the end. */
const SHORT_RUN = 8;
const MIDDLE_RUN = 30;
const FEWEST_FINALISTS = 2;
/** Starts that end this close to the best have found the same peak. */
export const SAME_PEAK = 0.01;

/** Finds the peak of one candidate's objective from many starts, on as many threads as it is given. */
export class Search {
  private stages = 0;

  constructor(
    readonly run: Run,
    readonly candidate: Candidate,
    readonly stopping: Stopping,
    /** Threads that this candidate has to itself. They change the speed and nothing else. */
    private readonly threads: number,
    readonly onStep: (share: number) => void,
    /** Starts the keys of this search in the journal. */
    readonly prefix = `search-${run.session.problem.candidates.indexOf(candidate)}-`,
  ) {}

  async fromStarts(count: number): Promise<Peak> {
    const { tolerance, maxIterations } = this.stopping;
    const until = (iterations: number): Stopping => ({
      tolerance,
      maxIterations: Math.min(iterations, maxIterations),
    });
    const fresh = range(count).map((start): Climb => ({ start, trace: UNSTARTED }));
    const short = await this.settle(fresh, count > 1 ? until(SHORT_RUN) : this.stopping);
    this.onStep(0.4);
    // Starts that are level now are one start. It goes on, and counts for them all.
    const twins = new Map<number, number>();
    const distinct = ranked(short).filter((climb, rank, all) => {
      const first = all.findIndex(({ trace }) => trace.objective === climb.trace.objective);
      twins.set(all[first].start, (twins.get(all[first].start) ?? 0) + 1);
      return first === rank;
    });
    const promoted = Math.max(FEWEST_FINALISTS, Math.ceil(count / 3));
    const middle = await this.settle(distinct.slice(0, promoted), until(MIDDLE_RUN));
    this.onStep(0.3);

    const waiting = soundFirst([...ranked(middle), ...distinct.slice(promoted)]);
    let finalists = Math.max(FEWEST_FINALISTS, Math.ceil(count / 10));
    const { method } = this.run.session.spec;
    if (method.type === "mcem") {
      // Noisy ranks settle late, so more starts finish the warm-up. Averaging only sharpens a peak, so half stop there.
      finalists = Math.max(FEWEST_FINALISTS, Math.ceil(count / 4));
      const warm = await this.settle(waiting.splice(0, finalists), until(method.warmup));
      waiting.unshift(...ranked(warm));
      middle.push(...warm.filter(({ collapse }) => collapse));
      finalists = Math.ceil(finalists / 2);
    }
    const finished: Climb[] = [];
    while (waiting.length > 0) {
      // A finalist that ends degenerate is replaced, as long as a start is waiting that is not.
      const kept = ranked(finished).filter(({ degenerate }) => !degenerate || waiting[0].degenerate);
      const wanted = finalists - kept.length;
      if (wanted <= 0) break;
      finished.push(...(await this.settle(waiting.splice(0, wanted), this.stopping)));
    }
    this.onStep(0.3);
    const peak = await this.peakOf(
      [...finished, ...waiting, ...[...short, ...middle].filter(({ collapse }) => collapse)],
      count,
      twins,
    );
    const { session } = this.run;
    if (!session.problem.combining) return peak;
    return combined(session, session.problem.combining, peak, async (candidate, climb) => {
      const prefix = `${this.prefix}combined-${this.stages++}-`;
      const search = new Search(this.run, candidate, this.stopping, this.threads, this.onStep, prefix);
      return search.peakOf(await search.settle([climb], this.stopping), 1);
    });
  }

  /** One of `count` searches that run side by side, and together make this `share` of the progress. */
  branch(name: string, count: number, share: number): Search {
    const threads = Math.max(Math.floor(this.threads / count), 1);
    const onStep = (done: number): void => this.onStep((share * done) / count);
    return new Search(this.run, this.candidate, this.stopping, threads, onStep, `${this.prefix}${name}-`);
  }

  descend(climb: Climb, drop: number): Promise<Descent> {
    const { pool, journal } = this.run;
    const request = { candidate: this.candidate, climb, drop };
    return remembered(journal, `${this.prefix}drop-${this.stages++}`, () => pool.run("descend", request));
  }

  async peakOf(climbs: readonly Climb[], tried: number, twins = new Map<number, number>()): Promise<Peak> {
    const { candidate } = this;
    const tally = (some: readonly Climb[]): number =>
      some.reduce((total, { start }) => total + (twins.get(start) ?? 1), 0);
    const alive = ranked(climbs);
    const climb = alive.find((one) => isSettled(one, this.stopping));
    const setAside = ({ degenerate, trace }: Climb): boolean =>
      !!degenerate && !!climb && !climb.degenerate && trace.objective > climb.trace.objective;
    const collapsed = climbs.filter((one) => one.collapse || setAside(one));
    const assessed: Assessment = climb
      ? await this.run.pool.run("assess", { candidate, climb })
      : { criteria: {} };
    const margin = SAME_PEAK + 4 * (assessed.criteria.mcseLogLik ?? 0);
    const atBest = tally(
      alive.filter(({ trace }) => climb && Math.abs(trace.objective - climb.trace.objective) < margin),
    );
    return {
      candidate,
      climb,
      ...assessed,
      starts: { tried, atBest, collapsed: tally(collapsed) },
      collapse: collapsed[0]?.collapse ?? collapsed[0]?.degenerate,
      degenerate: climb?.degenerate,
    };
  }

  /** Carries climbs on until each has stopped or collapsed. */
  async settle(climbs: readonly Climb[], stopping: Stopping): Promise<Climb[]> {
    const { candidate, threads } = this;
    const { pool, journal } = this.run;
    const key = `${this.prefix}stage-${this.stages++}`;
    const latest = [...(journal.get<Climb[]>(key) ?? climbs)];
    const together = climbs.length === 1 && threads > 1 && canShareMemory();
    const exchanged = together ? await pool.run("exchanged", { candidate }) : 0;
    const slice = (batch: readonly Climb[]): Promise<Climb[]> =>
      asTeam(threads, exchanged, (team) => pool.run("climb", { candidate, climbs: batch, stopping, team }));
    const batches = range(Math.min(threads, climbs.length)).map(async (b) => {
      let batch = latest.filter((_, index) => index % threads === b);
      while (!batch.every((climb) => isSettled(climb, stopping))) {
        batch = await slice(batch);
        for (const [i, climb] of batch.entries()) latest[b + i * threads] = climb;
        journal.set(key, [...latest]);
        this.onStep(0);
      }
    });
    await Promise.all(batches);
    return latest;
  }
}

function soundFirst(climbs: Climb[]): Climb[] {
  return climbs.sort((a, b) => Number(!!a.degenerate) - Number(!!b.degenerate));
}

/** The climbs that have not collapsed, highest first, but the degenerate ones after all others. */
function ranked(climbs: readonly Climb[]): Climb[] {
  return soundFirst(
    climbs.filter(({ collapse }) => !collapse).sort((a, b) => b.trace.objective - a.trace.objective),
  );
}
