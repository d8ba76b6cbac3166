import { range } from "../../../core/arrays.ts";
import type { Quantity } from "../../family.ts";

/** A scalar parameter, which either differs by cluster or is shared. */
export interface Stem {
  readonly name: string;
  readonly varies: boolean;
}

/** A draw holds each stem in turn: once if it is shared, else once per cluster. One cluster gets no index. */
export function quantitiesOf(stems: readonly Stem[], clusters: number): Quantity[] {
  return stems.flatMap(({ name, varies }) =>
    varies && clusters > 1
      ? range(clusters).map((k) => ({ stem: name, clusters: [k] }))
      : [{ stem: name, clusters: [] }],
  );
}

/** Writes cluster k's value of every stem into a draw. Stems beyond the end of the draw are left out. */
export function writeCluster(
  stems: readonly Stem[],
  clusters: number,
  k: number,
  values: Float64Array,
  draw: Float64Array,
): void {
  for (let s = 0, position = 0; s < stems.length && position < draw.length; s++) {
    draw[stems[s].varies ? position + k : position] = values[s];
    position += stems[s].varies ? clusters : 1;
  }
}

/** Looks up a stem in a draw, and gives its value in each cluster. */
export function drawReader(
  stems: readonly Stem[],
  clusters: number,
  draw: Float64Array,
): (stem: string) => number[] {
  const found = new Map<string, number[]>();
  let position = 0;
  for (const { name, varies } of stems) {
    found.set(
      name,
      range(clusters).map((k) => draw[varies ? position + k : position]),
    );
    position += varies ? clusters : 1;
  }
  return (stem) => {
    const values = found.get(stem);
    if (!values) throw new RangeError(`The draws have no ${stem}.`);
    return values;
  };
}

/** The stems of a covariance matrix: standard deviations, then correlations if it has any. */
export function covarianceStems(
  prefix: string,
  names: readonly string[],
  varies: boolean,
  correlated = true,
): Stem[] {
  const pairs = (correlated ? names : []).flatMap((first, i) =>
    names.slice(i + 1).map((second) => `${prefix}cor.${first}~${second}`),
  );
  return [...names.map((name) => `${prefix}sd.${name}`), ...pairs].map((name) => ({ name, varies }));
}

/** Writes the values of `covarianceStems` from `position` on, and returns the position after them. */
export function writeCovariance(
  covariance: Float64Array,
  size: number,
  out: Float64Array,
  position: number,
): number {
  for (let i = 0; i < size; i++) out[position + i] = Math.sqrt(covariance[i * size + i]);
  let next = position + size;
  for (let i = 0; i < size; i++) {
    for (let j = i + 1; j < size; j++)
      out[next++] = covariance[i * size + j] / (out[position + i] * out[position + j]);
  }
  return next;
}

/** Cluster k's covariance matrix, from the values of `covarianceStems`. */
export function readCovariance(
  read: (stem: string) => number[],
  prefix: string,
  names: readonly string[],
  k: number,
): number[][] {
  const sds = names.map((name) => read(`${prefix}sd.${name}`)[k]);
  const correlation = (i: number, j: number): number =>
    i === j ? 1 : read(`${prefix}cor.${names[Math.min(i, j)]}~${names[Math.max(i, j)]}`)[k];
  return sds.map((first, i) => sds.map((second, j) => first * second * correlation(i, j)));
}
