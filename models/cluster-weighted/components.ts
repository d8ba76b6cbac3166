import { range, slices, toRows } from "../../core/arrays.ts";
import { dot, multiply, setDiagonal } from "../../core/dense.ts";
import { CollapseError } from "../../core/errors.ts";
import { LeastSquares } from "../../core/least-squares.ts";
import type { Heap } from "../../core/simd/heap.ts";
import type { Structure } from "../../priors/covariance/structures.ts";
import { type Block, nested, type State } from "../../samplers/model.ts";
import { maximizedBlock } from "../shared/mixture/blocks.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { GaussianDensities, meanAndScatter } from "../shared/normal/densities.ts";
import { type Spread, StructuredSpread } from "./covariates.ts";
import type { Regressions } from "./parameters.ts";

/**
 * Clusters that each have a normal distribution of the covariates x and a regression of the responses y on them.
 * That is a normal distribution of (x, y), with slopes B and the precision
 *
 *   [ Λₓ + BᵀΛᵧB   −BᵀΛᵧ ]
 *   [    −ΛᵧB        Λᵧ  ]
 *
 * so the E-step, missing cells included, is that of a Gaussian mixture. B does not depend on the structures.
 */
export class WeightedComponents<Own> extends GaussianDensities implements Components<Regressions & Own> {
  readonly state: State;
  readonly centers = [this.meanStorage];
  private readonly covariates: number;
  private readonly responses: number;
  private readonly residual: StructuredSpread;
  private readonly slopes: readonly Float64Array[];
  private readonly joint: readonly Float64Array[];
  private readonly fits: readonly LeastSquares[];
  private readonly scatter: Float64Array;
  private readonly pulled: Float64Array;

  constructor(
    private readonly data: MixtureData,
    private readonly spread: Spread<Own>,
    { responses, structure }: { readonly responses: number; readonly structure: Structure },
    capacity: number,
    heap: Heap,
  ) {
    super(heap, data, data.scales.medians, capacity);
    const { size } = this;
    this.responses = responses;
    this.covariates = size - responses;
    this.residual = new StructuredSpread(structure, responses, capacity);
    const slopes = new Float64Array(capacity * responses * this.covariates);
    const joint = new Float64Array(capacity * size * size);
    this.slopes = slices(slopes, capacity, responses * this.covariates);
    this.joint = slices(joint, capacity, size * size);
    this.fits = range(capacity).map(() => new LeastSquares(this.covariates, responses));
    this.scatter = new Float64Array(size * size);
    this.pulled = new Float64Array(responses * this.covariates);
    this.state = {
      means: this.meanStorage,
      slopes,
      joint,
      ...nested("covariates", spread.state),
      ...nested("residuals", this.residual.state),
    };
  }

  blocks(mixture: UnitMixture): Block[] {
    const { fits, scatter, means } = this;
    const { guard } = this.data;
    const flat = { center: this.origin, weight: 0 };
    const [grams, residuals] = [fits.map(({ gram }) => gram), fits.map(({ residuals }) => residuals)];
    const maximize = (): void => {
      const { count, sizes, statistics } = mixture;
      for (let k = 0; k < count; k++) {
        guard.requireRows(sizes[k], this.size + 1);
        meanAndScatter(statistics[k], sizes[k], means[k], flat, means[k], scatter);
        guard.pad(scatter, sizes[k]);
        if (!fits[k].solve(scatter)) throw new CollapseError("the covariates became collinear in a cluster");
        this.slopes[k].set(fits[k].slopes);
      }
      this.spread.maximize(count, sizes, grams);
      this.residual.maximize(count, sizes, residuals);
      for (let k = 0; k < count; k++) this.assemble(k);
    };
    return [maximizedBlock("regressions", maximize)];
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) {
      this.data.guard.slack(this.joint[k]);
      this.factorize(k, this.joint[k]);
    }
  }

  reset(): void {
    this.meanStorage.fill(0);
    this.spread.reset();
    this.residual.reset();
    const precisions = this.data.scales.spreads.map((spread) => spread ** -2);
    for (const precision of this.joint) setDiagonal(precision, precisions);
  }

  load(parameters: Regressions & Own): void {
    const { means, intercepts, slopes, residualCovariances } = parameters;
    this.spread.load(parameters);
    this.residual.load({ covariances: residualCovariances });
    means.forEach((mean, k) => {
      const center = [...mean, ...slopes[k].map((row, r) => intercepts[k][r] + dot(row, mean))];
      this.means[k].set(center.map((value, j) => value - this.origin[j]));
      this.slopes[k].set(slopes[k].flat());
      this.assemble(k);
    });
  }

  estimates(components: readonly number[]): Regressions & Own {
    const { covariates, responses } = this;
    const centers = components.map((k) => Array.from(this.means[k], (value, j) => value + this.origin[j]));
    const slopes = components.map((k) => toRows(this.slopes[k], responses, covariates));
    return {
      means: centers.map((center) => center.slice(0, covariates)),
      ...this.spread.estimates(components),
      intercepts: centers.map((center, c) =>
        slopes[c].map((row, r) => center[covariates + r] - dot(row, center)),
      ),
      slopes,
      residualCovariances: this.residual.estimates(components).covariances,
    };
  }

  df(count: number): number {
    return (
      count * (this.size + this.covariates * this.responses) + this.spread.df(count) + this.residual.df(count)
    );
  }

  warnings(components: readonly number[]): string[] {
    const { guard } = this.data;
    return [
      ...guard.warnings(components, (k) => guard.slack(this.joint[k])),
      ...(this.spread.warnings?.(components) ?? []),
    ];
  }

  private assemble(k: number): void {
    const { size, covariates, responses, pulled } = this;
    const [joint, slopes, own, residual] = [
      this.joint[k],
      this.slopes[k],
      this.spread.precisions[k],
      this.residual.precisions[k],
    ];
    multiply(residual, slopes, pulled, responses, responses, covariates);
    for (let a = 0; a < covariates; a++) {
      for (let b = 0; b <= a; b++) {
        let value = own[a * covariates + b];
        for (let r = 0; r < responses; r++) value += slopes[r * covariates + a] * pulled[r * covariates + b];
        joint[b * size + a] = joint[a * size + b] = value;
      }
    }
    for (let r = 0, y = covariates; r < responses; r++, y++) {
      for (let a = 0; a < covariates; a++)
        joint[a * size + y] = joint[y * size + a] = -pulled[r * covariates + a];
      for (let s = 0; s < responses; s++) joint[y * size + covariates + s] = residual[r * responses + s];
    }
  }
}
