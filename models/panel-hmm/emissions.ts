import { range, slices, toRows } from "../../core/arrays.ts";
import { chiSquareQuantile } from "../../core/chi-square.ts";
import { cholesky, diagonalMatrix, diagonalOf, identity, invert, invertCholesky } from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import type { Conditional } from "../../priors/conditional.ts";
import {
  CholeskyPrecisions,
  type CholeskyStructure,
  choleskyParameters,
} from "../../priors/covariance/modified-cholesky.ts";
import { ScaledNormalMeans } from "../../priors/normal-means.ts";
import { WishartPrecision } from "../../priors/wishart.ts";
import { type Block, nested, type State } from "../../samplers/model.ts";
import type { Emissions } from "../shared/hidden-markov/model.ts";
import { fewestRows, requireSize, requireSpread } from "../shared/mixture/collapse.ts";
import { type Stem, writeCluster, writeCovariance } from "../shared/mixture/layout.ts";
import { CHUNK } from "../shared/mixture/unit-mixture.ts";
import { GaussianDensities, meanAndScatter } from "../shared/normal/densities.ts";
import { momentStems } from "../shared/normal/moments.ts";
import { wishartOf } from "../shared/normal/prior.ts";
import type { Moments } from "../shared/reading/table-data.ts";
import type { PanelData } from "./data.ts";
import { Mechanism } from "./mechanism.ts";
import { Missingness } from "./missingness.ts";
import type { FittedPanel, PanelParameters, Priors } from "./parameters.ts";

export const OUTLIER_LEVEL = 0.99;

/** Normal visits with modified-Cholesky covariances. Missing cells are integrated out, and may tell of the state. */
export class PanelEmissions implements Emissions<PanelParameters> {
  readonly state: State;
  readonly densities: GaussianDensities;
  private readonly covariance: CholeskyPrecisions;
  private readonly missingness?: Missingness;
  private readonly structure: CholeskyStructure;
  private readonly visits: number;
  private readonly sums: readonly Float64Array[];
  private readonly scratch: Float64Array;
  private readonly stems: readonly Stem[];
  private readonly recorded: Float64Array;
  private readonly inverse: Float64Array;
  private readonly cutoffs: readonly number[];

  /** A fit needs the `moments` of the data, and under `mcmc` also `priors`. */
  constructor(
    { options, encoding, clusters: states, structure }: FittedPanel,
    private readonly data: PanelData,
    heap: Heap,
    private readonly moments?: Moments,
    private readonly priors?: Priors,
  ) {
    const size = data.names.length;
    this.structure = structure as CholeskyStructure;
    this.visits = data.units.length;
    this.densities = new GaussianDensities(heap, data, moments?.means ?? new Float64Array(size), states);
    this.covariance = new CholeskyPrecisions(this.structure, size, states);
    if (options.missingness !== "mar")
      this.missingness = new Missingness(new Mechanism(options, encoding.times), data, states);
    const sums = heap.floats(states * this.densities.width);
    this.sums = slices(sums, states, this.densities.width);
    this.scratch = heap.floats(CHUNK);

    this.stems = momentStems(data.names);
    this.recorded = new Float64Array(this.stems.length);
    this.inverse = identity(size);
    this.cutoffs = range(size).map((missing) => chiSquareQuantile(OUTLIER_LEVEL, size - missing));
    this.state = {
      sums,
      means: this.densities.meanStorage,
      ...nested("covariance", this.covariance.state),
      ...nested("missingness", this.missingness?.state ?? {}),
    };
  }

  /** The precisions with the means integrated out, then the means given the precisions. */
  blocks(sizes: Float64Array): Block[] {
    const { covariance, priors, missingness } = this;
    const { means, size, origin } = this.densities;
    const center = Float64Array.from(origin, (value, j) => (priors?.mean.center[j] ?? value) - value);
    const location = new ScaledNormalMeans(means, { center, weight: priors?.mean.weight ?? 0 });
    const scatters = means.map(() => identity(size));
    const wishart = new WishartPrecision(size);
    const prior = priors && wishartOf(priors);
    const update: Conditional = {
      draw: (sweep) => {
        for (let k = 0; prior && k < sizes.length; k++) {
          wishart.given(prior, sizes[k], scatters[k]).draw(sweep);
          covariance.precisions[k].set(wishart.value);
        }
      },
      mode: () => {
        const fewest = fewestRows(this.structure, size);
        for (const visits of sizes) requireSize(visits, fewest, "visits", "state");
        covariance.given(sizes, scatters).mode();
        this.requireRegular();
        return 0;
      },
    };
    const precisions = (): Conditional => {
      for (let k = 0; k < sizes.length; k++)
        meanAndScatter(this.sums[k], sizes[k], means[k], location.prior, means[k], scatters[k]);
      return update;
    };
    const block = (name: string, conditional: () => Conditional): Block => ({
      name,
      role: "parameter",
      conditional,
    });
    return [
      block("precisions", precisions),
      block("means", () => location.given(sizes.length, sizes, covariance.precisions)),
      ...(missingness ? [block("missingness", () => missingness)] : []),
    ];
  }

  reset(): void {
    const { covariance } = this.moments as Moments;
    this.densities.meanStorage.fill(0);
    this.missingness?.reset();
    for (const k of range(this.sums.length)) this.setCovariance(k, diagonalMatrix(diagonalOf(covariance)));
  }

  score(out: Float64Array): void {
    this.eachChunk((k, from, to) => this.densities.logDensities(k, from, to, 0, out, k * this.visits + from));
    this.missingness?.addScores(out);
  }

  gather(weights: readonly Float64Array[], random?: Random): void {
    const { densities, sums } = this;
    for (const own of sums) own.fill(0);
    this.eachChunk((k, from, to) => {
      densities.distances(k, from, to, 0, 1, at(this.scratch));
      densities.accumulate(k, from, to, weights[k].subarray(from), sums[k], random);
    });
    this.missingness?.gather(weights);
  }

  load(parameters: PanelParameters): void {
    const { means, origin } = this.densities;
    parameters.means.forEach((mean, k) => {
      means[k].set(mean.map((value, j) => value - origin[j]));
      this.setCovariance(k, Float64Array.from(parameters.covariances[k].flat()));
    });
    this.missingness?.load(parameters);
  }

  estimates(states: readonly number[]): PanelParameters {
    const { means, origin, size } = this.densities;
    return {
      means: states.map((k) => Array.from(means[k], (value, j) => value + origin[j])),
      covariances: states.map((k) => toRows(this.covarianceOf(k), size, size)),
      ...this.missingness?.estimates(states),
    };
  }

  df(): number {
    const { size, means } = this.densities;
    return (
      means.length * size +
      choleskyParameters(this.structure, size, means.length) +
      (this.missingness?.df() ?? 0)
    );
  }

  /** With its missing cells at their conditional mean, a visit's distance is that of its observed cells. */
  measure(out: Float64Array): void {
    this.eachChunk((k, from, to) =>
      this.densities.distances(k, from, to, 0, 1, at(out, k * this.visits + from)),
    );
  }

  cutoff(_k: number, visit: number): number {
    return this.cutoffs[this.data.gaps.get(visit)?.length ?? 0] ?? Infinity;
  }

  record(out: Float64Array, states: Int32Array): number {
    const { recorded, stems } = this;
    const { means, origin, size } = this.densities;
    for (let k = 0; k < states.length; k++) {
      for (let j = 0; j < size; j++) recorded[j] = means[states[k]][j] + origin[j];
      writeCovariance(this.covarianceOf(states[k]), size, recorded, size);
      writeCluster(stems, states.length, k, recorded, out);
    }
    return stems.length * states.length;
  }

  private eachChunk(visit: (k: number, from: number, to: number) => void): void {
    for (const [k, precision] of this.covariance.precisions.entries()) {
      this.densities.factorize(k, precision);
      for (let from = 0; from < this.visits; from += CHUNK)
        visit(k, from, Math.min(from + CHUNK, this.visits));
    }
  }

  private setCovariance(k: number, covariance: Float64Array): void {
    const { size } = this.densities;
    requireDefinite(cholesky(covariance, covariance, size));
    this.covariance.setVariances(k, covariance);
    invertCholesky(covariance, this.covariance.precisions[k], size);
  }

  private covarianceOf(k: number): Float64Array {
    invert(this.covariance.precisions[k], this.inverse, this.densities.size);
    return this.inverse;
  }

  private requireRegular(): void {
    const { covariance } = this.moments as Moments;
    for (const precision of this.covariance.precisions) {
      for (let j = 0; j < precision.length; j += this.densities.size + 1)
        requireSpread(precision[j], covariance[j]);
    }
  }
}
