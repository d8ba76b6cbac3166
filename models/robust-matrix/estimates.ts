import * as z from "zod";
import { toRows } from "../../core/arrays.ts";
import type { Matrix } from "../../core/matrices.ts";
import { factorCovariance, scaled } from "../../core/matrices.ts";
import { options as optionsOf, parse, positive } from "../../core/schema.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Fitted } from "../family.ts";
import { onlyValue } from "../shared/options/choices.ts";
import { covarianceMatrix, matrix, numbers } from "../shared/options/given-estimates.ts";
import { lowerTriangular, principalComponents } from "./loadings.ts";
import { type Options, type Ranks, rankPairs, tailsOf } from "./options.ts";
import type { SeparableFit } from "./separable-fit.ts";
import { type FullSide, LowRankSide } from "./sides.ts";

/** M, U and V. A fit reports V₁₁ = 1. */
export interface Moments {
  readonly mean: Matrix;
  readonly rowCovariance: Matrix;
  readonly columnCovariance: Matrix;
}

/** U = CCᵀ + Ψ and V likewise. */
export interface Factors {
  readonly rowLoadings: Matrix;
  readonly rowNoise: readonly number[];
  readonly columnLoadings: Matrix;
  readonly columnNoise: readonly number[];
}

export interface Estimates extends Moments, Partial<Factors> {
  readonly degreesOfFreedom?: number;
  readonly rowEigenvalues?: readonly number[];
  readonly columnEigenvalues?: readonly number[];
  /** For `matrix-factor`: the factors scaled to Ψ₁₁ = 1, and the standard errors on that scale. */
  readonly identified?: Factors;
  readonly standardErrors?: Partial<Estimates>;
  /** For `mmcd`: the fit before reweighting. */
  readonly raw?: Moments;
}

/** `inflation` multiplies U. */
export function momentsOf({ mean, sides: { rows, columns } }: SeparableFit, inflation = 1): Moments {
  const [first] = columns.covariance;
  return {
    mean: toRows(mean, rows.size, columns.size),
    rowCovariance: scaled(toRows(rows.covariance, rows.size, rows.size), inflation * first),
    columnCovariance: toRows(columns.covariance, columns.size, columns.size).map((row) =>
      row.map((value) => value / first),
    ),
  };
}

/** A side of size 1 is not restricted: all its variance counts as its one loading. */
function factorsOfSide(side: FullSide, scale: number): [Matrix, number[]] {
  if (!(side instanceof LowRankSide)) return [[[Math.sqrt(scale * side.covariance[0])]], [0]];
  const loadings = lowerTriangular(toRows(side.loadings, side.size, side.rank));
  return [scaled(loadings, Math.sqrt(scale)), Array.from(side.noise, (noise) => noise * scale)];
}

export function factorsOf({ sides: { rows, columns } }: SeparableFit): Factors {
  const [rowLoadings, rowNoise] = factorsOfSide(rows, columns.covariance[0]);
  const [columnLoadings, columnNoise] = factorsOfSide(columns, 1 / columns.covariance[0]);
  return { rowLoadings, rowNoise, columnLoadings, columnNoise };
}

export function componentsOf({ rowCovariance, columnCovariance }: Moments, ranks: Ranks): Partial<Estimates> {
  const rows = principalComponents(rowCovariance, ranks[0]);
  const columns = principalComponents(columnCovariance, ranks[1]);
  return {
    rowLoadings: rows.loadings,
    rowEigenvalues: rows.eigenvalues,
    columnLoadings: columns.loadings,
    columnEigenvalues: columns.eigenvalues,
  };
}

export function loadEstimates(fit: SeparableFit, estimates: Estimates): void {
  const { mean, rowCovariance, rowLoadings, rowNoise, columnCovariance, columnLoadings, columnNoise } =
    estimates;
  const load = (side: FullSide, covariance: Matrix, loadings?: Matrix, noise?: readonly number[]): void =>
    side instanceof LowRankSide && loadings && noise
      ? side.set(loadings.flat(), noise)
      : side.update(Float64Array.from(covariance.flat()));
  fit.mean.set(mean.flat());
  load(fit.sides.rows, rowCovariance, rowLoadings, rowNoise);
  load(fit.sides.columns, columnCovariance, columnLoadings, columnNoise);
}

/** Takes a result's `estimates` as they are; the keys that follow from the others are computed anew. */
export function checkEstimates(
  { options, encoding }: Omit<Fitted<Options, MatrixLabels>, "clusters">,
  given: unknown,
  place: string,
): Estimates {
  const { mean } = (given ?? {}) as Partial<Moments>;
  const rows = encoding.rows.length || mean?.length || 1;
  const columns = encoding.columns.length || mean?.[0]?.length || 1;

  const derived = z.unknown().optional();
  const fixed =
    options.type !== "mmcd" && typeof options.degreesOfFreedom === "number"
      ? options.degreesOfFreedom
      : undefined;
  const degrees = fixed === undefined ? positive : positive.optional().transform(() => fixed);
  const common = {
    mean: matrix(rows, columns),
    ...(tailsOf(options) !== "normal" && { degreesOfFreedom: degrees }),
  };
  if (options.type === "mmcd" || options.type === "matrix-pca") {
    const covariances = {
      rowCovariance: covarianceMatrix(rows),
      columnCovariance: covarianceMatrix(columns),
    };
    const others = {
      rowLoadings: derived,
      columnLoadings: derived,
      rowEigenvalues: derived,
      columnEigenvalues: derived,
      raw: derived,
    };
    return parse(optionsOf({ ...common, ...covariances, ...others }), given, place) as Estimates;
  }
  const ranks = onlyValue(rankPairs(options), "ranks", "pair of ranks");
  const noise = (size: number): z.ZodType<number[]> =>
    numbers(size, size === 1 ? z.number().min(0) : positive).refine(
      (values) => options.type === "matrix-factor" || values.every((value) => value === values[0]),
      "give the same variance for each.",
    );
  const factors = {
    rowLoadings: matrix(rows, ranks[0]),
    rowNoise: noise(rows),
    columnLoadings: matrix(columns, ranks[1]),
    columnNoise: noise(columns),
  };
  const others = {
    rowCovariance: derived,
    columnCovariance: derived,
    identified: derived,
    standardErrors: derived,
  };
  const {
    identified: _identified,
    standardErrors: _errors,
    ...checked
  } = parse(optionsOf({ ...common, ...factors, ...others }), given, place);
  return {
    ...(checked as Estimates),
    rowCovariance: factorCovariance(checked.rowLoadings, checked.rowNoise),
    columnCovariance: factorCovariance(checked.columnLoadings, checked.columnNoise),
  };
}
