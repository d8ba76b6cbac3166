// Columns that move along a straight line within each unit.
import { mean, sum } from "../../../core/arrays.ts";
import { distinct, FEW_DIGITS, roundingStep, spanOf, withinRounding } from "./agreement.ts";
import type { Following } from "./rules.ts";

/** One unit's pairs of source and value. */
export type Track = readonly (readonly [number, number])[];
type Line = Extract<Following, { kind: "line" }>;

/** A track's means, and its sums of squares and products about them. */
function momentsOf(track: Track): Record<"s" | "x" | "ss" | "sx" | "xx", number> {
  const [s, x] = [0, 1].map((j) => mean(track.map((pair) => pair[j])));
  const total = (term: (ds: number, dx: number) => number): number =>
    sum(track.map(([a, b]) => term(a - s, b - x)));
  return { s, x, ss: total((ds) => ds * ds), sx: total((ds, dx) => ds * dx), xx: total((_, dx) => dx * dx) };
}

function pointsIn(track: Track): number {
  return distinct(track.map(([s]) => s));
}

/** A unit's value as a function of the source: NaN if its track does not settle its line. */
export function lineThrough({ slope, pivot }: Line, track: Track): (source: number) => number {
  const known = pivot ? [...track, pivot] : track;
  const { s, x, ss, sx } = momentsOf(known);
  const own = slope ?? (pointsIn(known) > 1 ? sx / ss : Number.NaN);
  return (source) => x + own * (source - s);
}

/** How lines fit the tracks: the points to spare, the unexplained share of the variance within units, and the verdict. */
function judge(line: Line, all: readonly Track[]): { spare: number; unexplained: number; agrees: boolean } {
  const constants = line.slope === undefined && !line.pivot ? 2 : 1;
  const tracks = all.filter((track) => pointsIn(track) > constants);
  const spare = sum(tracks.map((track) => pointsIn(track) - constants));
  const [source, values] = [0, 1].map((j) => all.flatMap((track) => track.map((pair) => pair[j])));
  const lines = tracks.map((track) => lineThrough(line, track));
  const residuals = tracks.flatMap((track, i) => track.map(([s, x]) => x - lines[i](s)));
  const slopes = tracks.flatMap((track, i) => track.map(([s]) => Math.abs(lines[i](s + 1) - lines[i](s))));
  const within =
    sum(tracks.map((track) => momentsOf(track).xx)) / sum(tracks.map(({ length }) => length - 1));
  const unexplained = sum(residuals.map((residual) => residual ** 2)) / spare / within;
  const step = roundingStep(values) + FEW_DIGITS * spanOf(values);
  const blur = source.every(Number.isInteger) && spanOf(source) < 100 ? 0 : roundingStep(source);
  const exact = spare >= 2 && unexplained < 1e-12;
  // A line passes near any column that changes by one step, and lines of the units' own near one that changes by a few.
  const rounded =
    spare >= 10 &&
    within > step ** 2 / 2 &&
    unexplained < (line.slope === undefined ? 0.01 : 0.4) &&
    withinRounding(residuals, (i) => step + slopes[i] * blur);
  return { spare, unexplained, agrees: distinct(values) > 2 && (exact || rounded) };
}

/** Parallel lines, as of the age at entry plus the time. */
export function learnParallelLines(tracks: readonly Track[]): Line | undefined {
  const moments = tracks.map(momentsOf);
  const line: Line = {
    kind: "line",
    slope: sum(moments.map(({ sx }) => sx)) / sum(moments.map(({ ss }) => ss)),
  };
  return judge(line, tracks).agrees ? line : undefined;
}

/** A line for each unit, as of the time multiplied by something that the model does not read. */
export function learnOwnLines(tracks: readonly Track[]): Line | undefined {
  if (judge({ kind: "line" }, tracks).spare < 5) return undefined;
  const lines: Line[] = [{ kind: "line", pivot: [0, 0] }, { kind: "line" }];
  return lines.find((line) => judge(line, tracks).agrees);
}

export function nearlyLines(tracks: readonly Track[]): boolean {
  const { spare, unexplained } = judge({ kind: "line" }, tracks);
  return spare >= 10 && unexplained < 0.02;
}
