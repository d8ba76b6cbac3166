import { cholesky } from "../core/dense.ts";

/** The step of central differences on a log or logit scale. It is long enough for rounding not to matter. */
export const DIFFERENCE = 0.01;
const LEAST_CURVATURE = 0.1;

/** A curvature that is positive, and large enough to keep a Newton step below 1. At a peak it is the true one. */
export function safeCurvature(curvature: number, gradient: number): number {
  return Math.max(curvature || 0, Math.abs(gradient), LEAST_CURVATURE);
}

/**
 * The points about a center at which a function of `size` numbers gives its gradient and curvature: a step up and a step
 * down in each, and a step up in each pair.
 */
export class Stencil {
  /** Each point's offsets from the center. */
  readonly points: readonly Float64Array[];
  private readonly factor: Float64Array;

  constructor(private readonly size: number) {
    const point = (sign: number, ...moved: number[]): Float64Array =>
      new Float64Array(size).map((_, j) => (moved.includes(j) ? sign * DIFFERENCE : 0));
    const points: Float64Array[] = [];
    for (let j = 0; j < size; j++) points.push(point(1, j), point(-1, j));
    for (let j = 0; j < size; j++) for (let k = 0; k < j; k++) points.push(point(1, j, k));
    this.points = points;
    this.factor = new Float64Array(size * size);
  }

  /** From the function's rise at each point, writes its gradient and the lower triangle of minus its Hessian. */
  derivatives(rises: Float64Array, gradient: Float64Array, curvature: Float64Array): void {
    const { size } = this;
    for (let j = 0, pair = 2 * size; j < size; j++) {
      gradient[j] = (rises[2 * j] - rises[2 * j + 1]) / (2 * DIFFERENCE);
      curvature[j * size + j] = -(rises[2 * j] + rises[2 * j + 1]) / DIFFERENCE ** 2;
      for (let k = 0; k < j; k++)
        curvature[j * size + k] = (rises[2 * j] + rises[2 * k] - rises[pair++]) / DIFFERENCE ** 2;
    }
  }

  /** Makes a curvature positive definite, by halving its entries off the diagonal as often as that takes. */
  regularize(curvature: Float64Array, floors: (j: number, diagonal: number) => number): void {
    const { size, factor } = this;
    for (let j = 0; j < size; j++) curvature[j * size + j] = floors(j, curvature[j * size + j]);
    for (let halvings = 0; halvings < 60 && !cholesky(curvature, factor, size); halvings++)
      for (let j = 0; j < size; j++) for (let k = 0; k < j; k++) curvature[j * size + k] /= 2;
  }
}
