import { mean, range, sum, toRows, variance, withoutMissing } from "../../core/arrays.ts";
import { InputError, plural } from "../../core/errors.ts";
import type { SidePrior } from "../../priors/covariance/sides.ts";
import type { Matrices } from "../../tables/matrices.ts";
import type { Options } from "./options.ts";

export interface Priors {
  /** `center` is variables × times; `variance` has one number per variable. */
  readonly mean: { readonly center: number[][]; readonly variance: number[] };
  /** Absent under AR(1). */
  readonly time?: SidePrior;
  readonly variables: SidePrior;
  readonly spatialMax?: number;
}

/** The prior variance of a mean, in variances of its variable. */
const MEAN_SPREAD = 4;
const SPATIAL_MAX = 10;

type GivenSide = NonNullable<Options["priors"]>["time"];

/** Each cell's mean over the units that have it. */
export function cellMeans({ cells }: Matrices): Float64Array {
  return Float64Array.from(cells, (cell) => mean(withoutMissing(cell)));
}

/** Each variable's variance between units, pooled over the times. */
export function variableVariances({ cells, labels }: Matrices): number[] {
  const times = labels.columns.length;
  return labels.rows.map((_, j) => {
    const seen = cells.slice(j * times, (j + 1) * times).map(withoutMissing);
    const squares = seen.map((cell) => (cell.length > 1 ? variance(cell) * (cell.length - 1) : 0));
    return sum(squares) / sum(seen.map((cell) => cell.length - 1));
  });
}

function extremes(cells: readonly Float64Array[]): { middle: number; squaredRange: number } {
  const sorted = cells.map((cell) => withoutMissing(cell).sort());
  const least = Math.min(...sorted.map((cell) => cell[0]));
  const most = Math.max(...sorted.map((cell) => cell[cell.length - 1]));
  return { middle: (least + most) / 2, squaredRange: (most - least) ** 2 };
}

function oneEach<Value>(given: Value | Value[], size: number, place: string, noun: string): Value[] {
  if (!Array.isArray(given)) return range(size).map(() => given);
  if (given.length === size) return given;
  throw new InputError(
    `In model.priors.${place}: there are ${plural(size, noun)}, but the list has ${given.length}. Give one for each.`,
  );
}

function resolveCenter(given: number | number[] | number[][], times: number, variables: number): number[][] {
  return oneEach<number | number[]>(given, variables, "mean.center", "variable").map((row) =>
    oneEach(row, times, "mean.center", "time"),
  );
}

/** The default `hyperScale` puts the prior's covariances near `scales`. */
function resolveSide(
  key: "time" | "variables",
  given: GivenSide,
  scales: number[],
  autoscale: boolean,
): SidePrior {
  const size = scales.length;
  const noun = key === "time" ? "time" : "variable";
  const df = given?.df ?? (autoscale ? size + 3 : 2 * size + 2);
  const hyperDf = given?.hyperDf ?? (autoscale ? size + 1 : size);
  for (const [name, value] of Object.entries({ df, hyperDf })) {
    if (value > size - 1) continue;
    throw new InputError(
      `In model.priors.${key}.${name}: with ${plural(size, noun)}, give more than ${size - 1}.`,
    );
  }
  const hyperScale = given?.hyperScale ?? scales.map((scale) => (scale * df) / (2 * hyperDf));
  return { df, hyperDf, hyperScale: oneEach(hyperScale, size, `${key}.hyperScale`, noun) };
}

/**
 * Values that are given are on the scale of the data. By default the variables carry that scale and the times
 * none, so that no unit of measurement matters. Without `autoscale`, the defaults follow ranges, as Viroli's do.
 */
export function resolvePriors({ priors = {}, timeCovariance, neighbors }: Options, data: Matrices): Priors {
  const { autoscale = true } = priors;
  const { cells, labels } = data;
  const [variables, times] = [labels.rows.length, labels.columns.length];
  if (priors.time && timeCovariance === "ar1")
    throw new InputError(
      'In model.priors.time: the coefficient of "ar1" is uniform on (−1, 1). Remove this key.',
    );
  const squaredRanges = (count: number, holds: (cell: number, line: number) => boolean): number[] =>
    range(count).map((line) => extremes(cells.filter((_, cell) => holds(cell, line))).squaredRange);
  const spreads = autoscale
    ? variableVariances(data)
    : squaredRanges(variables, (cell, j) => Math.floor(cell / times) === j);
  const timeScales = autoscale
    ? range(times).map(() => 1)
    : squaredRanges(times, (cell, t) => cell % times === t).map((square) => square / 100);
  const centers = autoscale ? cellMeans(data) : Float64Array.from(cells, (cell) => extremes([cell]).middle);
  const center = priors.mean?.center ?? toRows(centers, variables, times);
  const meanVariance =
    priors.mean?.variance ?? spreads.map((spread) => (autoscale ? MEAN_SPREAD : 1) * spread);
  const variableScales = spreads.map((spread) => (autoscale ? spread : spread / 100));
  return {
    mean: {
      center: resolveCenter(center, times, variables),
      variance: oneEach(meanVariance, variables, "mean.variance", "variable"),
    },
    ...(timeCovariance !== "ar1" && { time: resolveSide("time", priors.time, timeScales, autoscale) }),
    variables: resolveSide("variables", priors.variables, variableScales, autoscale),
    ...(neighbors && { spatialMax: priors.spatialMax ?? SPATIAL_MAX }),
  };
}
