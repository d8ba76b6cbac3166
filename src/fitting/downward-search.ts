import { argmax, range } from "../../core/arrays.ts";
import { type Stopping, UNSTARTED } from "../../samplers/ascent.ts";
import type { Climb, Descent } from "./climb-tasks.ts";
import { type Peak, SAME_PEAK, type Search } from "./search.ts";

/** How far each stop on a path is fitted. */
const ROUGH: Stopping = { tolerance: 1e-3, maxIterations: 100 };

// The rest is for models whose iterations are costly.
/** A stop gets so many iterations × units, within these limits on the iterations. */
const STOP_BUDGET = 5000;
const FEWEST_ITERATIONS = 2;
const MOST_ITERATIONS = 30;
/** The share of the clusters that a path drops at a time. */
const STRIDE = 0.25;
/** A stop stays in the race if so many more gains like its last would bring its evidence this close to the best. */
const GAINS_AHEAD = 10;
const CLOSE = 10;
const STAGES = [5, 8, 16, 32];

const evidenceOf = ({ criteria }: Peak): number => criteria.evidence ?? -Number.MAX_VALUE;
const sizeOf = ({ climb }: Peak): number => climb?.components ?? 0;
const byEvidence = (peaks: readonly Peak[]): Peak[] =>
  peaks.toSorted((a, b) => evidenceOf(b) - evidenceOf(a));

/** What a stop may yet gain. */
const hopeOf = ({ climb }: Peak): number => GAINS_AHEAD * Math.abs(climb?.trace.gain ?? 0) + CLOSE;

function contenders(stops: readonly Peak[]): Peak[] {
  const best = Math.max(...stops.map(evidenceOf));
  return stops.filter((stop) => evidenceOf(stop) + hopeOf(stop) > best);
}

/** Fewer clusters have less likelihood, and no evidence is above its likelihood. */
function isPastHope(stops: readonly Peak[]): boolean {
  const last = stops[stops.length - 1];
  return (last.criteria.logLik ?? Infinity) + hopeOf(last) < Math.max(...stops.map(evidenceOf));
}

/** The stops from `first` down, while more than `floor` clusters are left. A collapse ends them. */
async function walk(search: Search, first: Climb, stride: number, floor: number): Promise<Peak[]> {
  const { candidate } = search;
  const { costly, problem } = search.run.session;
  const afforded = Math.ceil(STOP_BUDGET / problem.units.length);
  const brief = {
    tolerance: 1,
    maxIterations: Math.min(Math.max(afforded, FEWEST_ITERATIONS), MOST_ITERATIONS),
  };
  const starts = { tried: 1, atBest: 1, collapsed: 0 };
  const stops: Peak[] = [];
  for (let next: Climb | undefined = first; next && (next.components ?? Infinity) > floor; ) {
    const [fitted]: Climb[] = await search.settle([next], costly ? brief : ROUGH);
    const size = fitted.components ?? 1;
    const drop = Math.max(Math.floor(size * stride), 1);
    const step: Descent = fitted.collapse
      ? { climb: fitted, criteria: {} }
      : await search.descend(fitted, drop);
    const { climb, criteria, classification } = step;
    if (climb.collapse) return [...stops, { candidate, criteria, starts, collapse: climb.collapse }];
    stops.push({ candidate, climb, criteria, classification, starts });
    next = costly && isPastHope(stops) ? undefined : step.next;
    if (floor === 0) search.onStep((size - (next?.components ?? 0)) / candidate.clusters);
  }
  return stops;
}

/** Rough fits from the most clusters down. A costly path strides, and then goes back for the counts beside the best. */
async function path(search: Search, start: number): Promise<Peak[]> {
  const stops = await walk(search, { start, trace: UNSTARTED }, search.run.session.costly ? STRIDE : 0, 0);
  const best = argmax(stops.map(evidenceOf));
  const skipped: Peak[] = [];
  for (const [above, below] of [best - 1, best].map((s) => [stops[s], stops[s + 1]])) {
    if (!above?.climb || !below || sizeOf(above) - sizeOf(below) < 2) continue;
    const { next } = await search.descend(above.climb, 1);
    skipped.push(...(await walk(search, next as Climb, 0, sizeOf(below))));
  }
  return [...stops, ...skipped];
}

/** Carries stops on, by stages that the hopeless drop out of. All come back that do not collapse, the best first. */
async function race(search: Search, stops: readonly Peak[]): Promise<Peak[]> {
  let field = stops;
  for (const iterations of STAGES) {
    const racing = contenders(field);
    const stopping = {
      ...search.stopping,
      maxIterations: Math.min(search.stopping.maxIterations, iterations),
    };
    const climbs = await search.settle(
      racing.flatMap(({ climb }) => climb ?? []),
      stopping,
    );
    field = field.flatMap((stop) => {
      const climb = climbs[racing.indexOf(stop)];
      if (!climb) return [stop];
      const elbo = climb.trace.objective;
      const evidence = evidenceOf(stop) + elbo - (stop.criteria.elbo ?? 0);
      return climb.collapse
        ? []
        : [{ ...stop, climb, criteria: { elbo, evidence }, classification: undefined }];
    });
  }
  return byEvidence(field);
}

/** Under `vb`: follows each start's downward path, and gives the best fit at each number of clusters. */
export async function searchDownward(search: Search, count: number): Promise<Peak[]> {
  const { stopping } = search;
  const paths = range(count).map((start) => path(search.branch(`path-${start}`, count, 0.7), start));
  const stops = (await Promise.all(paths)).flat();
  const { costly } = search.run.session;
  const alive = stops.filter(({ climb }) => climb);
  const rough = costly ? (await race(search, alive)).map((stop) => ({ ...stop, rough: true })) : [];
  const finalists = (costly ? contenders(rough) : alive).flatMap(({ climb }) => climb ?? []);
  const peaks = (await search.settle(finalists, stopping)).map((climb) => search.peakOf([climb], count));
  const finished = byEvidence((await Promise.all(peaks)).filter(({ climb }) => climb));
  search.onStep(0.3);
  if (finished.length === 0)
    return [{ ...stops[0], climb: undefined, collapse: stops[0].collapse ?? "its fit collapsed" }];

  const counted = finished.map((peak): Peak => {
    const objectiveOf = ({ climb }: Peak): number => climb?.trace.objective ?? 0;
    const level = finished.filter(
      (other) =>
        sizeOf(other) === sizeOf(peak) && Math.abs(objectiveOf(other) - objectiveOf(peak)) < SAME_PEAK,
    );
    return {
      ...peak,
      starts: { ...peak.starts, atBest: new Set(level.map(({ climb }) => climb?.start)).size },
    };
  });
  return [...counted, ...rough]
    .filter(
      (peak, rank, all) => peak.climb && all.findIndex((other) => sizeOf(other) === sizeOf(peak)) === rank,
    )
    .sort((a, b) => sizeOf(a) - sizeOf(b));
}
