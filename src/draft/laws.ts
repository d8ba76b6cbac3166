// A law for a column, from its values. Where two would do, the wider is taken, since a mixture answers a law
// that is too narrow with clusters that are not there.
import { mean, sum, variance, withoutMissing } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import { isHeap, tallyOf } from "../../models/longitudinal/checks/values.ts";
import type { LawOptions } from "../../models/shared/options/laws.ts";
import { type Column, isWhole } from "./columns.ts";
import {
  AS_GIVEN,
  correlation,
  type Scale,
  shiftedScale,
  skewScore,
  straightestScale,
  tailScore,
} from "./shape.ts";
import { type Groups, seriesOf } from "./visits.ts";

export interface Proposal {
  readonly law: LawOptions;
  readonly scale: Scale;
  readonly reason: string;
}

/** How the rows of repeated measures belong together. */
export interface Repeats {
  readonly units: Groups;
  /** The rows at about the same time. */
  readonly periods: Groups;
  /** Each unit's values about its own mean and the common course. */
  residuals(values: Float64Array): number[][];
}

const [FEW_VALUES, LONGEST_RATING, LARGE_COUNT] = [7, 11, 10];
/** Words of rating scales, from the lowest. */
const LADDERS = [
  "none|no|absent|normal,minimal|trace,slight|mild,moderate,marked|severe,very severe|extreme",
  "never,almost never,rarely|seldom,occasionally,sometimes,often|frequently,very often|usually,almost always,always",
  "strongly disagree,disagree,(somewhat|slightly) disagree,neutral|undecided|neither.*,(somewhat|slightly) agree,agree,strongly agree",
  "none,very low,low,medium|middle|mid|moderate|normal,high,very high",
  "very (poor|bad),poor|bad,fair|average,good,very good,excellent",
  "not at all,a little( bit)?|slightly,somewhat|moderately,quite a bit|a lot|very,very much|extremely",
  "much worse,worse,same|unchanged|stable,better|improved,much (better|improved)",
  "0,i,ii,iii,iv,v",
].map((ladder) => ladder.split(",").map((step) => new RegExp(`^(?:${step})$`, "i")));

/** The levels from the lowest, if they are the words of a rating scale or start with numbers. */
function ladderOf(levels: readonly string[]): string[] | undefined {
  const readings = [
    levels.map((level) => Number(/^\d+(?=\s*[\s.:=)]\s*\p{L})/u.exec(level)?.[0] ?? -1)),
    ...LADDERS.map((steps) =>
      levels.map((level) => steps.findIndex((step) => step.test(level.replaceAll("_", " ")))),
    ),
  ];
  const places = readings.find((own) => !own.includes(-1) && new Set(own).size === own.length);
  return places && levels.toSorted((a, b) => places[levels.indexOf(a)] - places[levels.indexOf(b)]);
}

const plainly = (law: LawOptions, reason: string): Proposal => ({ law, scale: AS_GIVEN, reason });

function labelsLaw({ levels }: Column): Proposal {
  const ordered = ladderOf(levels);
  return ordered
    ? plainly({ family: "ordinal", levels: ordered }, `levels in the order ${ordered.join(" < ")}`)
    : plainly({ family: "nominal" }, `${levels.length} categories in no known order`);
}

/**
 * Whether counts have more zeros than a negative binomial gives: P(0) = (1 + φμ)^(−1/φ), with μ the mean of each
 * series and φ from variance = μ + φμ² within them.
 */
function hasExtraZeros(series: readonly (readonly number[])[]): boolean {
  const means = series.map((own) => mean(own));
  const excess = series.map((own, i) => variance(own) - means[i]);
  const dispersion = Math.max(sum(excess) / sum(means.map((center) => center ** 2)), 1e-6);
  const expected = sum(
    means.map((center, i) => series[i].length * (1 + dispersion * center) ** (-1 / dispersion)),
  );
  const zeros = series.flat().filter((count) => count === 0).length;
  return zeros > expected + 2 * Math.sqrt(expected) + 1;
}

/** Whole numbers that start near 0, thin out to the right, and vary at least about as much as a Poisson's. */
function countLaw(column: Column, y: readonly number[], repeats?: Repeats): Proposal | undefined {
  const { distinct, values } = column;
  const [least, most] = [distinct[0], distinct[distinct.length - 1]];
  const series = repeats ? seriesOf(values, repeats.units) : [y];
  const spread = sum(series.map((own) => variance(own) * (own.length - 1)));
  const poisson = sum(series.map((own) => mean(own) * (own.length - 1)));
  const atTop = y.filter((value) => value === most).length;
  const zeroShare = y.filter((count) => count === 0).length / y.length;
  const leansLow = most - mean(y) > 1.25 * (mean(y) - least) || (zeroShare > 0.1 && most >= LONGEST_RATING);
  const thinsOut = atTop <= Math.max(0.015 * y.length, 2) && leansLow;
  const startsLow = least === 0 || (least > 0 && least <= (repeats ? 5 : 1) && distinct.length > FEW_VALUES);
  if (!isWhole(column) || !startsLow || most < 4 || !thinsOut || !(spread > 0.75 * poisson)) return undefined;
  // In a plain table, large counts do better as measurements, which may be correlated within a cluster.
  if (!repeats && mean(y) > LARGE_COUNT && zeroShare < 0.02) return undefined;
  const zeroInflated = hasExtraZeros(series);
  return plainly(
    { family: "negative-binomial", ...(zeroInflated && { zeroInflated }) },
    `counts from ${least} to ${most}${zeroInflated ? ", with extra zeros" : ""}; a Poisson would take their spread for clusters`,
  );
}

/** The least and the greatest value, where many values lie on them. */
function heapsIn({ values, limited }: Column, repeats?: Repeats): { lower?: number; upper?: number } {
  const y = withoutMissing(values);
  const heapAt = (tally: [number, number][]): number | undefined => {
    const [[value, count], ...inner] = tally;
    const beside = Math.max(...inner.slice(0, 3).map(([, times]) => times));
    // Rounding alone puts a few values on the last step.
    return !limited && isHeap(tally, y.length) && count > (repeats ? 0.4 : 2) * beside ? value : undefined;
  };
  const tally = tallyOf(y);
  return { lower: heapAt(tally), upper: heapAt(tally.toReversed()) };
}

/**
 * Whether a scale suits repeated measures: it frees the spread within units from their level, or it removes the skew of
 * those levels and does no harm to the spread. Skewed noise alone is a matter for the law.
 */
function suitsUnits(values: Float64Array, scale: Scale, heaps: readonly number[], repeats: Repeats): boolean {
  const tie = (own: Float64Array): number => {
    const sizes = repeats.residuals(own).map((residuals) => Math.sqrt(variance(residuals)));
    const levels = seriesOf(own, repeats.units).map((series) => mean(series));
    return Math.abs(correlation(sizes, levels));
  };
  const known = values.map((value) => (heaps.includes(value) ? Number.NaN : value));
  const skew = (own: Float64Array): number =>
    Math.abs(skewScore(seriesOf(own, repeats.units).map((series) => mean(series))));
  const evensLevels = skew(values) > Math.max(2, 2 * skew(values.map(scale.apply)));
  const loosening = tie(known) - tie(known.map(scale.apply));
  return loosening > 0.3 || (evensLevels && !(loosening < -0.1));
}

function scaleOf(
  { values, distinct }: Column,
  y: readonly number[],
  heaps: readonly number[],
  repeats?: Repeats,
): Scale {
  const scale = straightestScale(repeats ? seriesOf(values, repeats.periods) : [y], distinct, heaps);
  if (repeats) return suitsUnits(values, scale, heaps, repeats) ? scale : AS_GIVEN;
  // The laws of a plain table are all symmetric, so only a scale can take the skew.
  return scale === AS_GIVEN && heaps.length === 0 ? shiftedScale(y) : scale;
}

function continuousLaw(column: Column, y: readonly number[], repeats?: Repeats): Proposal {
  const { values, distinct, limited } = column;
  const bounds = Object.entries(heapsIn(column, repeats)).filter(([, bound]) => bound !== undefined);
  const heaps = [...bounds.map(([, bound]) => bound), ...(limited ? [distinct[0]] : [])];
  const [least, most] = [distinct[0], distinct[distinct.length - 1]];
  if (repeats && heaps.length === 0 && least > 0 && most < 1 && most > 0.8)
    return plainly({ family: "beta" }, "shares between 0 and 1");
  const scale = scaleOf(column, y, heaps, repeats);
  const noise = repeats ? repeats.residuals(values.map(scale.apply)).flat() : y.map(scale.apply);
  // In a plain table, groups skew a column too.
  const skewed = repeats && Math.abs(skewScore(noise)) > 3;
  const family = skewed ? "skew-t" : tailScore(noise) > 2 ? "student-t" : "normal";
  const censored = bounds.map(([side, bound]) => [
    side,
    scale === AS_GIVEN || Number.isInteger(scale.apply(bound))
      ? scale.apply(bound) + 0
      : scale.write(String(bound)),
  ]);
  const reasons = [
    `${isWhole(column) ? "whole numbers" : "measurements"} from ${Number(least.toPrecision(4))} to ${Number(most.toPrecision(4))}`,
    ...bounds.map(
      ([side, bound]) =>
        `${plural(y.filter((value) => value === bound).length, "value")} at the ${side === "lower" ? "floor" : "ceiling"}`,
    ),
    limited && "cells that give a limit are censored",
    scale !== AS_GIVEN && `skewed, and nearer to normal as a ${scale.label}`,
    { "skew-t": "skewed noise", "student-t": "heavy tails", normal: "" }[family],
  ];
  return {
    law: { family, ...(bounds.length > 0 && { censored: Object.fromEntries(censored) }) },
    scale,
    reason: reasons.filter(Boolean).join("; "),
  };
}

export function proposeLaw(column: Column, repeats?: Repeats): Proposal {
  const { kind, distinct, levels, limited } = column;
  if (distinct.length === 2 && !limited)
    return plainly(
      { family: "binary" },
      `two values, ${(kind === "labels" ? levels : distinct).join(" and ")}`,
    );
  if (kind === "labels") return labelsLaw(column);
  const y = [...withoutMissing(column.values)];
  if (limited) return continuousLaw(column, y, repeats);
  const [least, most] = [distinct[0], distinct[distinct.length - 1]];
  const isRating = isWhole(column) && most - least < LONGEST_RATING && least <= 1;
  const isFew = (isRating || distinct.length <= FEW_VALUES) && y.length >= 3 * distinct.length;
  return (
    countLaw(column, y, repeats) ??
    (isFew
      ? plainly({ family: "ordinal" }, `only ${distinct.length} values, from ${least} to ${most}`)
      : continuousLaw(column, y, repeats))
  );
}

/** A law in a few words, such as "censored student-t". */
export function lawInWords({ family, censored, zeroInflated }: LawOptions): string {
  return `${censored ? "censored " : zeroInflated ? "zero-inflated " : ""}${family}`;
}
