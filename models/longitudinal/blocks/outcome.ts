import { mean, slices, variance } from "../../../core/arrays.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { normalQuantile } from "../../../core/special.ts";
import type { State } from "../../../samplers/model.ts";
import type { OutcomeData } from "../data.ts";
import type { OutcomeShape } from "../shape.ts";

/** One outcome's parameters in every cluster. */
export class Outcome {
  readonly shape: OutcomeShape;
  readonly isNormal: boolean;
  /** For each cluster, the vector that `OutcomeShape` describes. Shared entries are kept equal. */
  readonly parameters: readonly Float64Array[];
  /** The length of that vector, and all of them side by side. */
  readonly size: number;
  readonly storage: Float64Array;
  /** A normal outcome's residual precision τ in each cluster. */
  readonly precisions: Float64Array;
  readonly state: State;

  constructor(
    heap: Heap,
    readonly data: OutcomeData,
    clusters: number,
    /** The position of this outcome's first random effect among those of all outcomes. */
    readonly firstEffect: number,
  ) {
    this.shape = data.shape;
    this.isNormal = data.encoding.family === "normal";
    this.size = this.shape.thresholds + this.shape.coefficients;
    this.storage = heap.floats(clusters * this.size);
    this.parameters = slices(this.storage, clusters, this.size);
    this.precisions = new Float64Array(clusters).fill(1);
    this.state = { parameters: this.storage, precisions: this.precisions };
  }

  /** Whether entry j of a cluster's parameters is its own. */
  varies(j: number): boolean {
    const { thresholds, thresholdsVary, perCluster } = this.shape;
    return j < thresholds ? thresholdsVary : j < thresholds + perCluster;
  }

  /** Gives every cluster the outcome's overall level. Returns a first variance for its random effects. */
  guess(): number {
    const { y, offset } = this.data.observations;
    const { family, link, levels } = this.data.encoding;
    const { thresholds, intercept } = this.shape;
    const residuals = y.map((value, i) => value - offset[i]);
    const spread = this.isNormal ? variance(residuals) / 2 || 1 : 1;
    const cuts = levels.slice(1).map((_, k) => {
      const below = (y.filter((code) => code <= k).length + k + 1) / (y.length + levels.length);
      return link === "probit" ? normalQuantile(below) : Math.log(below / (1 - below));
    });
    const level =
      family === "poisson" ? Math.log(mean(y) + 0.01) : link ? -cuts[0] : this.isNormal ? mean(y) : 0;
    for (const parameters of this.parameters) {
      parameters.fill(0);
      for (let k = 0; k < thresholds; k++) parameters[k] = cuts[k + 1] - cuts[0];
      if (intercept >= 0) parameters[thresholds + intercept] = level - mean(offset);
    }
    this.precisions.fill(1 / spread);
    return spread;
  }
}
