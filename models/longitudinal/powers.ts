// Powers of a number that is far from 0, such as t, t² and t³ of a calendar year, differ only in their last digits.
// The engines work with what each adds to those before it, and the coefficients are turned back afterwards.
import { range } from "../../core/arrays.ts";
import { addScaled, choleskyRank, dot, identity, multiply } from "../../core/dense.ts";
import { centered, gramMatrix } from "../../core/moments.ts";
import { columnsRead } from "../shared/reading/cells.ts";
import { inverseOf, type Rescaling } from "../shared/reading/standardize.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import type { Observations } from "./observations.ts";
import { shapeOf } from "./shape.ts";

/** A term is separated if the others leave less than this share of its spread. */
const NEARLY = 1e-3;
/** If they leave less than this share of its size, that is rounding error. */
const ROUNDING = 1e-13;
/** More terms than this from the same columns are the levels of a factor or a long spline, which need nothing. */
const MOST_RELATED = 12;

const lengthOf = (column: Float64Array): number => Math.sqrt(dot(column, column));

/** What the last of the `chosen` columns adds to the others, and that as a combination of all: Gram–Schmidt, done twice. */
function remainderOf(
  columns: readonly Float64Array[],
  chosen: readonly number[],
): [Float64Array, Float64Array] {
  const found: [Float64Array, Float64Array][] = [];
  for (const i of chosen) {
    const [rest, weights] = [columns[i].slice(), new Float64Array(columns.length)];
    weights[i] = 1;
    for (const [other, its] of [...found, ...found]) {
      const share = dot(rest, other) / dot(other, other) || 0;
      addScaled(rest, -share, other);
      addScaled(weights, -share, its);
    }
    found.push([rest, weights]);
  }
  return found[chosen.length - 1];
}

/**
 * Replaces each fixed term that is nearly a combination of earlier ones by its remainder. Only terms that are computed
 * from the same columns count, since small differences between others may be rounding in the file. The new columns are
 * the old ones times `mixing`, which is upper triangular with ones on its diagonal.
 */
export function separatePowers(
  { perCluster, common }: OutcomeEncoding,
  raw: Observations,
): { observations: Observations; mixing?: Float64Array } {
  const columns = [...raw.perCluster, ...raw.common];
  const size = columns.length;
  const reads = [perCluster, common].flatMap(({ variables, columns: terms }) =>
    terms.map(({ factors }) => columnsRead(factors.map(([v]) => variables[v].expression))),
  );
  let mixing: Float64Array | undefined;
  const separated = columns.map((column, j) => {
    const related = range(j + 1).filter((i) => reads[i].every((name) => reads[j].includes(name)));
    const varying = related.filter((i) => reads[i].length > 0);
    if (varying.length < 2 || varying.length > MOST_RELATED) return column;
    const gram = gramMatrix(
      varying.map((i) => centered(columns[i])),
      1,
    );
    if (choleskyRank(gram, gram, varying.length, NEARLY * NEARLY) === varying.length) return column;
    const [rest, weights] = remainderOf(columns, related);
    const left = lengthOf(rest);
    if (!(left < NEARLY * lengthOf(centered(column)) && left > ROUNDING * lengthOf(column))) return column;
    mixing ??= identity(size);
    for (const i of related) mixing[i * size + j] = weights[i];
    return rest;
  });
  const split = raw.perCluster.length;
  return {
    observations: { ...raw, perCluster: separated.slice(0, split), common: separated.slice(split) },
    mixing,
  };
}

/** A rescaling to the coefficients of the separated terms, carried on to those of the terms as they were written. */
export function withMixing(
  outcome: OutcomeEncoding,
  { matrix, shift }: Rescaling,
  mixing: Float64Array,
): Rescaling {
  const { predictors, coefficients: size, perCluster: commonStart } = shapeOf(outcome);
  const [own, common] = [outcome.perCluster.columns.length, outcome.common.columns.length];
  const whole = new Float64Array(size * size);
  for (const level of range(predictors)) {
    const at = range(own + common).map((j) =>
      j < own ? level * own + j : commonStart + level * common + j - own,
    );
    for (const [i, row] of at.entries())
      for (const [j, column] of at.entries()) whole[row * size + column] = mixing[i * at.length + j];
  }
  // Back substitution, from the last row up.
  const undone = identity(size);
  const rowOf = (i: number): Float64Array => undone.subarray(i * size, (i + 1) * size);
  for (let i = size - 2; i >= 0; i--)
    for (let j = i + 1; j < size; j++) addScaled(rowOf(i), -whole[i * size + j], rowOf(j));
  const [forward, inverse] = [0, 1].map(() => new Float64Array(size * size));
  multiply(whole, matrix, forward, size, size, size);
  multiply(inverseOf(matrix, size), undone, inverse, size, size, size);
  return { matrix: forward, shift, inverse };
}
