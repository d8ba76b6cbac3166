import { argmax, range } from "../../core/arrays.ts";
import { asTeam, canShareMemory } from "../../core/team.ts";
import type { Candidate } from "../../models/family.ts";
import { type Stopping, UNSTARTED } from "../../samplers/ascent.ts";
import type { Criteria, Result } from "../result.ts";
import type { TaskOutput } from "../threads/tasks.ts";
import { type Climb, isSettled } from "./climb-tasks.ts";
import { combined } from "./combine.ts";
import { remembered } from "./journal.ts";
import type { Run } from "./run.ts";

/** The best that one candidate's starts reached. */
export interface Peak {
  readonly candidate: Candidate;
  /** Absent when every start collapsed. */
  readonly climb?: Climb;
  readonly criteria: Criteria;
  readonly starts: NonNullable<Result["starts"]>;
  readonly collapse?: string;
  /** Set for a stop on a downward path that was too far behind to be finished. */
  readonly rough?: boolean;
}

/** All starts run this far; then the best third this far; then the best few to the end. */
const SHORT_RUN = 8;
const MIDDLE_RUN = 30;
const FEWEST_FINALISTS = 2;
/** Starts that end this close to the best have found the same peak. */
const SAME_PEAK = 0.01;

/** How far each stop on a downward path is fitted: usually, and where iterations are costly. */
const ROUGH: Stopping = { tolerance: 1e-3, maxIterations: 100 };
const BRIEF: Stopping = { tolerance: 1, maxIterations: 4 };
/** The share of the clusters that a costly path drops at a time. */
const STRIDE = 0.25;
/** A briefly fitted stop is finished if its evidence is this close to the best. */
const CLOSE = 15;

const evidenceOf = ({ criteria }: Peak): number => criteria.evidence ?? -Number.MAX_VALUE;
const sizeOf = ({ climb }: Peak): number => climb?.components ?? 0;

/** Of stops ranked by evidence, those close to the first. */
function contenders(stops: readonly Peak[]): Peak[] {
  return stops.filter((stop) => stop.climb && evidenceOf(stop) > evidenceOf(stops[0]) - CLOSE);
}

/** Finds the peak of one candidate's objective from many starts, on as many threads as it is given. */
export class Search {
  private stages = 0;

  constructor(
    private readonly run: Run,
    private readonly candidate: Candidate,
    private readonly stopping: Stopping,
    /** Threads that this candidate has to itself. They change the speed and nothing else. */
    private readonly threads: number,
    private readonly onStep: (share: number) => void,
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

    const waiting = [...ranked(middle), ...distinct.slice(promoted)];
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
    for (
      let wanted = finalists;
      wanted > 0 && waiting.length > 0;
      wanted = finalists - ranked(finished).length
    ) {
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

  /** Under `vb`: follows each start's downward path, and finishes the best fit at each number of clusters. */
  async downward(count: number): Promise<Peak[]> {
    const { run, candidate } = this;
    const threads = Math.max(Math.floor(this.threads / count), 1);
    const paths = range(count).map((start) => {
      const onStep = (share: number): void => this.onStep((0.7 * share) / count);
      const search = new Search(
        run,
        candidate,
        this.stopping,
        threads,
        onStep,
        `${this.prefix}path-${start}-`,
      );
      return search.path(start);
    });
    const stops = (await Promise.all(paths)).flat().sort((a, b) => evidenceOf(b) - evidenceOf(a));
    const chosen = run.session.costly ? contenders(stops) : stops.filter(({ climb }) => climb);
    if (chosen.length === 0) return stops.slice(0, 1);
    const finished = await this.settle(
      chosen.map(({ climb }) => climb as Climb),
      this.stopping,
    );
    const counts = [...new Set(ranked(finished).map(({ components = 1 }) => components))].sort(
      (a, b) => a - b,
    );
    const peaks = counts.map(async (components) => {
      const climbs = finished.filter((climb) => climb.components === components);
      const found = await Promise.all(climbs.map((climb) => this.peakOf([climb], count)));
      const best = found.reduce((a, b) => ((b.criteria.evidence ?? 0) > (a.criteria.evidence ?? 0) ? b : a));
      const level = climbs.filter(
        ({ trace }) => Math.abs(trace.objective - (best.climb as Climb).trace.objective) < SAME_PEAK,
      );
      return { ...best, starts: { ...best.starts, atBest: new Set(level.map(({ start }) => start)).size } };
    });
    const all = await Promise.all(peaks);
    for (const stop of run.session.costly ? stops : [])
      if (stop.climb && !all.some((peak) => sizeOf(peak) === sizeOf(stop)))
        all.push({ ...stop, rough: true });
    this.onStep(0.3);
    return all.sort((a, b) => sizeOf(a) - sizeOf(b));
  }

  /**
   * Rough fits from the most clusters down. A collapse ends it. Where iterations are costly it strides over counts,
   * and then goes back for those beside the best.
   */
  private async path(start: number): Promise<Peak[]> {
    const stops = await this.walk({ start, trace: UNSTARTED }, this.run.session.costly, 0);
    const best = argmax(stops.map(evidenceOf));
    const skipped: Peak[] = [];
    for (const [above, below] of [best - 1, best].map((s) => [stops[s], stops[s + 1]])) {
      if (!above?.climb || !below || sizeOf(above) - sizeOf(below) < 2) continue;
      const { next } = await this.descend(above.climb, 1);
      skipped.push(...(await this.walk(next as Climb, false, sizeOf(below))));
    }
    return [...stops, ...skipped];
  }

  /** The stops from `first` down, while more than `floor` clusters are left. */
  private async walk(first: Climb, striding: boolean, floor: number): Promise<Peak[]> {
    const { candidate } = this;
    const starts = { tried: 1, atBest: 1, collapsed: 0 };
    const stops: Peak[] = [];
    for (let next: Climb | undefined = first; next && (next.components ?? Infinity) > floor; ) {
      const [climb]: Climb[] = await this.settle([next], this.run.session.costly ? BRIEF : ROUGH);
      if (climb.collapse) return [...stops, { candidate, criteria: {}, starts, collapse: climb.collapse }];
      const size = climb.components ?? 1;
      const step = await this.descend(climb, striding ? Math.max(Math.floor(size * STRIDE), 1) : 1);
      stops.push({ candidate, climb, criteria: step.criteria, starts });
      next = step.next;
      if (floor === 0) this.onStep((size - (next?.components ?? 0)) / candidate.clusters);
    }
    return stops;
  }

  private descend(climb: Climb, drop: number): Promise<TaskOutput<"descend">> {
    const { pool, journal } = this.run;
    const request = { candidate: this.candidate, climb, drop };
    return remembered(journal, `${this.prefix}drop-${this.stages++}`, () => pool.run("descend", request));
  }

  private async peakOf(
    climbs: readonly Climb[],
    tried: number,
    twins = new Map<number, number>(),
  ): Promise<Peak> {
    const { candidate } = this;
    const tally = (some: readonly Climb[]): number =>
      some.reduce((total, { start }) => total + (twins.get(start) ?? 1), 0);
    const alive = ranked(climbs);
    const collapsed = climbs.filter(({ collapse }) => collapse);
    const climb = alive.find((one) => isSettled(one, this.stopping));
    const criteria: Criteria = climb ? await this.run.pool.run("assess", { candidate, climb }) : {};
    const margin = SAME_PEAK + 4 * (criteria.mcseLogLik ?? 0);
    const atBest = tally(
      alive.filter(({ trace }) => climb && Math.abs(trace.objective - climb.trace.objective) < margin),
    );
    return {
      candidate,
      climb,
      criteria,
      starts: { tried, atBest, collapsed: tally(collapsed) },
      collapse: collapsed[0]?.collapse,
    };
  }

  /** Carries climbs on until each has stopped or collapsed. */
  private async settle(climbs: readonly Climb[], stopping: Stopping): Promise<Climb[]> {
    const { candidate, threads } = this;
    const { pool, journal } = this.run;
    const key = `${this.prefix}stage-${this.stages++}`;
    const latest = [...(journal.get<Climb[]>(key) ?? climbs)];
    const together = climbs.length === 1 && threads > 1 && canShareMemory();
    const exchanged = together ? await pool.run("exchanged", candidate) : 0;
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

/** The climbs that have not collapsed, highest first. */
function ranked(climbs: readonly Climb[]): Climb[] {
  return climbs.filter(({ collapse }) => !collapse).sort((a, b) => b.trace.objective - a.trace.objective);
}
