import { argmax, range } from "../../core/arrays.ts";
import { type Stopping, UNSTARTED } from "../../samplers/ascent.ts";
import type { Climb } from "./climb-tasks.ts";
import { type Peak, SAME_PEAK, type Search } from "./search.ts";

/** How far each stop on a path is fitted. */
const ROUGH: Stopping = { tolerance: 1e-3, maxIterations: 100 };

// The rest is for models whose iterations are costly.
/** A stop gets so many iterations × units, within these limits on the iterations. */
const STOP_BUDGET = 8000;
const FEWEST_ITERATIONS = 4;
const MOST_ITERATIONS = 30;
/** The share of the clusters that a path drops at a time. */
const STRIDE = 0.25;
/** A stop stays in the race if so many more gains like its last would bring its evidence this close to the best. */
const GAINS_AHEAD = 10;
const CLOSE = 10;

const evidenceOf = ({ criteria }: Peak): number => criteria.evidence ?? -Number.MAX_VALUE;
const sizeOf = ({ climb }: Peak): number => climb?.components ?? 0;
const byEvidence = (peaks: readonly Peak[]): Peak[] =>
  peaks.toSorted((a, b) => evidenceOf(b) - evidenceOf(a));

function contenders(stops: readonly Peak[]): Peak[] {
  const best = Math.max(...stops.map(evidenceOf));
  return stops.filter(
    (stop) => evidenceOf(stop) + GAINS_AHEAD * Math.abs(stop.climb?.trace.gain ?? 0) > best - CLOSE,
  );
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
    const [climb]: Climb[] = await search.settle([next], costly ? brief : ROUGH);
    if (climb.collapse) return [...stops, { candidate, criteria: {}, starts, collapse: climb.collapse }];
    const size = climb.components ?? 1;
    const step = await search.descend(climb, Math.max(Math.floor(size * stride), 1));
    stops.push({ candidate, climb, criteria: step.criteria, starts });
    next = step.next;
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

/** Carries stops on until `stopping`, and assesses those that do not collapse. */
async function carryOn(
  search: Search,
  stops: readonly Peak[],
  stopping: Stopping,
  tried: number,
): Promise<Peak[]> {
  const climbs = await search.settle(
    stops.flatMap(({ climb }) => climb ?? []),
    stopping,
  );
  const peaks = climbs.map((climb) => search.peakOf([climb], tried, { stopping }));
  return (await Promise.all(peaks)).filter(({ climb }) => climb);
}

/** Under `vb`: follows each start's downward path, and gives the best fit at each number of clusters. */
export async function searchDownward(search: Search, count: number): Promise<Peak[]> {
  const { stopping } = search;
  const paths = range(count).map((start) => path(search.branch(`path-${start}`, count, 0.7), start));
  const stops = (await Promise.all(paths)).flat();
  const rough: Peak[] = [];
  let finalists = stops;
  if (search.run.session.costly) {
    const further = { ...stopping, maxIterations: Math.min(stopping.maxIterations, MOST_ITERATIONS) };
    const raced = await carryOn(search, contenders(stops), further, count);
    rough.push(...byEvidence([...raced, ...stops]).map((stop) => ({ ...stop, rough: true })));
    finalists = contenders(raced);
  }
  const finished = byEvidence(await carryOn(search, finalists, stopping, count));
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
