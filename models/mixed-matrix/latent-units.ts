import { range, slices } from "../../core/arrays.ts";
import { CollapseError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { softmax } from "../../core/special.ts";
import { Labels } from "../../priors/categorical.ts";
import type { Mixture } from "../../samplers/model.ts";
import type { LatentData } from "./data.ts";
import type { LatentNormal } from "./latent-normal.ts";

/** Latent matrices are added to a cluster's moments this many at a time. */
const BATCH = 120;
/** A unit with a smaller membership adds nothing that matters to a cluster's moments. */
const NEGLIGIBLE = 1e-14;

/**
 * Each unit's label and latent matrix, and the moves that update them. The moves gather each cluster's moments:
 * the lower triangle of Σ r x xᵀ, where x is the latent matrix less `data.origin`, followed by a 1. So the last
 * row holds the sums, and the last entry the size.
 */
export class LatentUnits implements Mixture {
  readonly units: number;
  readonly count: number;
  readonly labels: Labels;
  readonly probabilities: Float64Array;
  readonly sizes: Float64Array;
  readonly latent: Float64Array;
  /** All clusters' moments, side by side. */
  readonly moments: Float64Array;
  /** The log-likelihood and its standard error. */
  readonly figures = new Float64Array(2);
  /** One latent matrix of the current unit under each cluster. */
  private readonly candidates: readonly Float64Array[];
  private readonly shares: Float64Array;
  private readonly batches: readonly Float64Array[];
  private readonly filled: Int32Array;

  constructor(
    private readonly heap: Heap,
    private readonly data: LatentData,
    private readonly clusters: readonly LatentNormal[],
  ) {
    const { size } = data;
    const count = clusters.length;
    this.units = data.units.length;
    this.count = count;
    this.labels = new Labels(heap, this.units, count);
    this.probabilities = this.labels.probabilities;
    this.sizes = new Float64Array(count);
    this.latent = new Float64Array(this.units * size);
    this.moments = heap.floats(count * (size + 1) ** 2);
    this.candidates = slices(new Float64Array(count * size), count, size);
    this.shares = new Float64Array(count);
    this.batches = range(count).map(() => heap.floats((size + 1) * BATCH));
    this.filled = new Int32Array(count);
  }

  get logLik(): number {
    return this.figures[0];
  }

  /** Gives the units these labels and their crude latent values. */
  assign(labels: Int32Array): void {
    const { size, crude } = this.data;
    this.latent.set(crude);
    this.labels.values.set(labels);
    this.begin();
    this.probabilities.fill(0);
    labels.forEach((k, i) => {
      this.probabilities[k * this.units + i] = 1;
      this.gather(k, crude.subarray(i * size, (i + 1) * size), 1);
    });
    this.finish();
  }

  /**
   * For each unit, a Gibbs sweep under its cluster and then the label move: its latent matrix is scored under that
   * cluster and a fresh one drawn under every other, and the label is drawn in proportion to πₖ wₖ, keeping that
   * cluster's matrix. This leaves p(k, Z | Y) invariant, and does not stick as a draw of k given Z would. With
   * `fresh` there is no current matrix yet. Without `random` all cells must be exact, and this is EM's E-step.
   */
  move(logWeights: Float64Array, random?: Random, fresh = false): number {
    const { clusters, candidates, shares, latent, count, units } = this;
    const { size, patterns } = this.data;
    const labels = this.labels.values;
    let logLik = 0;
    this.begin();
    for (const pattern of patterns) {
      for (const cluster of clusters) cluster.usePattern(pattern);
      for (const i of pattern.units) {
        const own = random && !fresh ? labels[i] : -1;
        if (random && own >= 0) {
          for (let c = 0; c < size; c++) candidates[own][c] = latent[i * size + c];
          clusters[own].sweep(i, candidates[own], random);
        }
        for (let k = 0; k < count; k++)
          shares[k] =
            logWeights[k] + clusters[k].pass(i, candidates[k], 0, size, k === own ? undefined : random);
        logLik += softmax(shares);
        for (let k = 0; k < count; k++) {
          this.probabilities[k * units + i] = shares[k];
          if (shares[k] > NEGLIGIBLE) this.gather(k, candidates[k], shares[k]);
        }
        if (!random) continue;
        labels[i] = random.categorical(shares);
        for (let c = 0; c < size; c++) latent[i * size + c] = candidates[labels[i]][c];
      }
    }
    this.finish();
    if (!Number.isFinite(logLik)) throw new CollapseError("the likelihood was not finite");
    this.figures[0] = logLik;
    return logLik;
  }

  /** Multiplies the cells of the units in cluster k by `scales`. */
  rescale(k: number, scales: Float64Array): void {
    const { size } = this.data;
    for (let i = 0; i < this.units; i++) {
      if (this.labels.values[i] !== k) continue;
      for (let c = 0; c < size; c++) this.latent[i * size + c] *= scales[c];
    }
  }

  private begin(): void {
    this.moments.fill(0);
    this.sizes.fill(0);
    this.filled.fill(0);
  }

  private gather(k: number, z: Float64Array, weight: number): void {
    const { size, origin } = this.data;
    const batch = this.batches[k];
    const root = Math.sqrt(weight);
    const row = this.filled[k]++;
    for (let c = 0; c < size; c++) batch[c * BATCH + row] = root * (z[c] - origin[c]);
    batch[size * BATCH + row] = root;
    this.sizes[k] += weight;
    if (row + 1 === BATCH) this.flush(k);
  }

  private flush(k: number): void {
    const width = this.data.size + 1;
    const moments = at(this.moments, k * width * width);
    this.heap.kernels.addGram(at(this.batches[k]), BATCH, width, this.filled[k], 0, moments, width);
    this.filled[k] = 0;
  }

  private finish(): void {
    for (let k = 0; k < this.count; k++) this.flush(k);
  }
}
