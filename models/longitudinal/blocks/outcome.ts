import { mean, slices } from "../../../core/arrays.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import type { OutcomeLaw } from "../../../distributions/outcome/law.ts";
import type { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import type { State } from "../../../samplers/model.ts";
import type { OutcomeData } from "../data.ts";
import type { OutcomeShape } from "../shape.ts";

/** One outcome's parameters in every cluster. */
export class Outcome {
  readonly shape: OutcomeShape;
  readonly law: OutcomeLaw;
  /** For each cluster, the vector that `OutcomeShape` describes. Shared entries are kept equal. */
  readonly parameters: readonly Float64Array[];
  /** The length of that vector, and all of them side by side. */
  readonly size: number;
  readonly storage: Float64Array;
  /** For each further parameter of the law, its value in each cluster. */
  readonly further: readonly Float64Array[];
  /** Among those, τ = 1/σ²; or ones, for a law without a scale. */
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
    this.law = data.law;
    this.size = this.shape.thresholds + this.shape.coefficients;
    this.storage = heap.floats(clusters * this.size);
    this.parameters = slices(this.storage, clusters, this.size);
    this.precisions = new Float64Array(clusters).fill(1);
    this.further = this.law.parameters.map(({ isScale }) =>
      isScale ? this.precisions : new Float64Array(clusters),
    );
    const named = this.law.parameters.flatMap(({ name, isScale }, j) =>
      isScale ? [] : [[name, this.further[j]]],
    );
    this.state = { parameters: this.storage, precisions: this.precisions, ...Object.fromEntries(named) };
  }

  /** Gives `likelihood` cluster g's parameters, or other thresholds. Returns false when those are out of order. */
  configure(likelihood: RowLikelihood, g: number, parameters = this.parameters[g]): boolean {
    for (let j = 0; j < this.further.length; j++) likelihood.further[j] = this.further[j][g];
    return likelihood.configure(parameters);
  }

  /** Whether entry j of a cluster's parameters is its own. */
  varies(j: number): boolean {
    const { thresholds, thresholdsVary, perCluster } = this.shape;
    return j < thresholds ? thresholdsVary : j < thresholds + perCluster;
  }

  /** Gives every cluster the outcome's overall level. Returns a first variance for its random effects. */
  guess(): number {
    const { law } = this;
    const { observations } = this.data;
    const { y, offset } = observations;
    const { thresholds, intercept } = this.shape;
    const spread = law.spread ? law.spread(y.map((value, i) => value - offset[i])) ** 2 / 2 : 1;
    const [level, ...cuts] = law.overall(observations);
    for (const parameters of this.parameters) {
      parameters.fill(0).set(cuts);
      if (intercept >= 0) parameters[thresholds + intercept] = level - mean(offset);
    }
    for (const [j, { isScale, first }] of law.parameters.entries())
      this.further[j].fill(isScale ? 1 / spread : first);
    return spread;
  }
}
