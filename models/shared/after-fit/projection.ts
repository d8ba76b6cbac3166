import { range, toRows } from "../../../core/arrays.ts";
import { addOuter, addScaled, congruence, dot, identity, multiply } from "../../../core/dense.ts";
import { SymmetricEigen, symmetricPower } from "../../../core/eigen.ts";
import { InputError, plural } from "../../../core/errors.ts";
import type { Matrix } from "../../../core/matrices.ts";
import { withPositivePeaks } from "../../../core/matrices.ts";
import { maximize } from "../../../core/search.ts";
import { climbFrame, type ElasticNet, FRAME_ZERO } from "../../../core/stiefel.ts";
import type { ProjectSettings } from "../options/after-fit.ts";
import type { Ellipsoids } from "./mean-shift.ts";

export interface Directions {
  /** The weight of the clusters' means, against their covariances. */
  readonly lambda: number;
  /** How much each direction of the unpenalized projection shows, for as many directions as columns. */
  readonly eigenvalues: readonly number[];
  /** Columns × dimensions. A row's coordinates are (row − center) times this. */
  readonly directions: Matrix;
  /** The same on the whitened columns, where the directions are orthonormal and the penalties act. */
  readonly loadings: Matrix;
}

const SCREE_GAP = 0.01;
const DEFAULT_PENALTY = 0.01;
const MOST_STEPS = 5000;

/**
 * W with W Σ Wᵀ = I: the columns are standardized, then multiplied by the inverse root of their correlation.
 * Unlike the thesis' Cholesky factor, this keeps each whitened column near its own, whatever their order.
 */
function whitening(covariance: Float64Array, size: number): Float64Array {
  const sd = (j: number): number => Math.sqrt(covariance[j * size + j]);
  const correlation = covariance.map((value, at) => value / (sd(at % size) * sd(Math.floor(at / size))));
  return symmetricPower(correlation, size, -0.5).map((value, at) => value / sd(at % size));
}

/** M(λ) = λ B² + (1 − λ) Σₖ wₖ (Σₖ − Σ̄)², in whitened terms, with B the covariance of the means (Scrucca 2010). */
function kernelOf(
  { weights, centers, scales }: Ellipsoids,
  whiten: Float64Array,
): (lambda: number) => Float64Array {
  const size = centers[0].length;
  const [between, pooled, spread, scratch] = range(4).map(() => identity(size, 0));
  const whitenedSquare = (matrix: Float64Array): Float64Array => {
    const square = identity(size);
    congruence(whiten, matrix, matrix, scratch, size);
    multiply(matrix, matrix, square, size, size, size);
    return square;
  };
  const middle = range(size).map((j) =>
    dot(
      weights,
      centers.map((center) => center[j]),
    ),
  );
  weights.forEach((weight, k) => {
    addOuter(
      between,
      weight,
      centers[k].map((value, j) => value - middle[j]),
      size,
    );
    addScaled(pooled, weight, scales[k].flat());
  });
  weights.forEach((weight, k) => {
    addScaled(
      spread,
      weight,
      whitenedSquare(Float64Array.from(scales[k].flat(), (value, at) => value - pooled[at])),
    );
  });
  const location = whitenedSquare(between);
  return (lambda) => location.map((value, at) => lambda * value + (1 - lambda) * spread[at]);
}

/** The λ at which M is best conditioned; ½ if it is always singular. */
function steadiestLambda(kernel: (lambda: number) => Float64Array, size: number): number {
  const eigen = new SymmetricEigen(size);
  const evenness = (lambda: number): number => {
    const values = eigen.decompose(kernel(lambda), identity(size));
    return values[size - 1] / values[0];
  };
  return evenness(0.5) > 1e-10 && size > 1 ? maximize(evenness, 0, 1, 1e-4) : 0.5;
}

/**
 * The thesis squares the rows' norms, whose sum is then constant and penalizes nothing. Here they are not squared.
 *
 * The penalty's weight ρ is given, because in the thesis' second algorithm α cancels, and ρ is 0 whenever M is
 * singular. Steps are proximal, which gives exact zeros, where the thesis' steps dwindle as a loading nears 0.
 */
function netOf(
  { method, penalty = DEFAULT_PENALTY, alpha = 0.5 }: ProjectSettings,
  dimensions: number,
): ElasticNet {
  if (typeof penalty === "number") {
    const share = method === "rsendv" ? alpha : 1;
    return { entries: range(dimensions).map(() => share * penalty), rows: (1 - share) * penalty };
  }
  if (penalty.length === dimensions) return { entries: penalty, rows: 0 };
  throw new InputError(
    `In project.penalty: the list has ${plural(penalty.length, "number")} for ${plural(dimensions, "dimension")}. Give one for each, and set "dimensions".`,
  );
}

/** Climbs tr(βᵀMβ) − net(β) from the frame given. `largest` is M's largest eigenvalue. */
function sparsify(frame: Float64Array, kernel: Float64Array, largest: number, net: ElasticNet): void {
  const dimensions = net.entries.length;
  const size = frame.length / dimensions;
  const image = (point: Float64Array): Float64Array => {
    const out = point.slice();
    multiply(kernel, point, out, size, size, dimensions);
    return out;
  };
  const value = (point: Float64Array): number => dot(point, image(point));
  const steps = new Float64Array(size).fill(
    0.5 / Math.max(largest, net.rows + Math.max(...net.entries), 1e-12),
  );
  for (let step = 0; step < MOST_STEPS; step++) {
    const gradient = image(frame).map((entry) => 2 * entry);
    if (climbFrame(frame, { value, gradient, steps }, net) <= 1e-14 * largest) break;
  }
  frame.set(frame.map((entry) => (Math.abs(entry) < FRAME_ZERO ? 0 : entry)));
}

/** The directions that best show how a mixture's components differ, given the covariance of the data. */
export function directionsOf(
  mixture: Ellipsoids,
  covariance: Float64Array,
  settings: ProjectSettings,
): Directions {
  const size = mixture.centers[0].length;
  const sparse = settings.method !== "gmmdr";
  const whiten = whitening(covariance, size);
  const kernelAt = kernelOf(mixture, whiten);
  const lambda = settings.lambda ?? (sparse ? steadiestLambda(kernelAt, size) : 0.5);
  const kernel = kernelAt(lambda);
  const axes = identity(size);
  const eigenvalues = Array.from(new SymmetricEigen(size).decompose(kernel, axes), (value) =>
    Math.max(value, 0),
  );
  // The last clear gap, not the first small one: two equally telling directions must both be kept.
  const lastGap = eigenvalues.findLastIndex((value, j) => value - (eigenvalues[j + 1] ?? 0) >= SCREE_GAP);
  const dimensions = settings.dimensions ?? Math.max(lastGap + 1, 1);
  const frame = Float64Array.from(
    range(size).flatMap((i) => range(dimensions).map((j) => axes[j * size + i])),
  );
  if (sparse) sparsify(frame, kernel, eigenvalues[0], netOf(settings, dimensions));
  const loadings = withPositivePeaks(toRows(frame, size, dimensions));
  const directions = range(size).map((a) =>
    range(dimensions).map((j) =>
      loadings.reduce((total, row, i) => total + whiten[i * size + a] * row[j], 0),
    ),
  );
  return { lambda, eigenvalues, directions, loadings };
}
