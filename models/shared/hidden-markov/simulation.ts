import { range } from "../../../core/arrays.ts";
import { requireRoomToSimulate } from "../../../core/limits.ts";
import { count } from "../../../core/schema.ts";
import type { Row } from "../../../tables/input.ts";
import { asCell } from "../../../tables/input.ts";
import type { Simulated, SimulationRequest } from "../../family.ts";
import { TRUE_CLUSTER } from "../mixture/simulation.ts";
import { parseDesign } from "../options/requests.ts";
import { type ChainEstimates, stepsFrom } from "./chain.ts";
import { encodingOf, type SeriesEncoding } from "./panel.ts";
import { type SeriesOptions as Options, readVisits } from "./visits.ts";

const DEFAULT_VISITS = 5;

export const CHAIN_AXES = { transitions: 2 };

/** The first `visits` of `times`, or if there are too few, the numbers from 1. */
function firstTimes(times: readonly string[], visits: number): readonly string[] {
  return times.length >= visits ? times.slice(0, visits) : range(visits).map((t) => `${t + 1}`);
}

/** The times of a model that was never fitted. */
export function encodeTimes(options: Options, request: SimulationRequest): SeriesEncoding {
  const { visits } = parseDesign(request, { visits: count.max(1_000_000).optional() });
  if (request.data) {
    const { ids, visits: all } = readVisits(options, request.data);
    return encodingOf({ ids, all });
  }
  const ordered = options.order?.[options.time]?.map(String) ?? [];
  const longest = visits ?? (ordered.length || DEFAULT_VISITS);
  return { times: firstTimes(ordered, longest), longest };
}

/** Each unit with its times: those of the data, unless a number of units was asked for. */
function schedules(
  options: Options,
  { times, longest }: SeriesEncoding,
  request: SimulationRequest,
): [string | number, readonly string[]][] {
  if (!request.data || request.unitsAsked) {
    requireRoomToSimulate(request.units, longest, 1);
    return range(request.units).map((i) => [i + 1, firstTimes(times, longest)]);
  }
  const { ids, visits } = readVisits(options, request.data);
  const own = ids.map((id): [string, string[]] => [id, []]);
  for (const [v, i] of visits.unit.entries()) own[i][1].push(visits.times[visits.time[v]]);
  return own;
}

/** Draws a path for each unit, and the lines of each visit by `linesOf`, whose state is undefined after a dropout. */
export function simulateSeries(
  options: Options,
  encoding: SeriesEncoding,
  chain: ChainEstimates,
  request: SimulationRequest,
  linesOf: (state: number | undefined, time: string) => Row[],
): Simulated {
  const states = chain.initial.length;
  const steps = range(states).map((j) => stepsFrom(chain, j));
  return schedules(options, encoding, request).flatMap(([id, times]) => {
    let k = 0;
    return times.flatMap((time, t) => {
      if (k < states) k = request.random.categorical(t === 0 ? chain.initial : steps[k]);
      return linesOf(k < states ? k : undefined, time).map((cells) => ({
        [options.unit]: id,
        [options.time]: asCell(time),
        ...cells,
        [TRUE_CLUSTER]: k < states ? k + 1 : null,
      }));
    });
  });
}
