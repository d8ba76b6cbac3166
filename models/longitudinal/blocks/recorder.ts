import { toRows } from "../../../core/arrays.ts";
import { congruence, invert, multiply } from "../../../core/dense.ts";
import type { DirichletWeights } from "../../../priors/dirichlet.ts";
import { type Stem, writeCluster, writeCovariance } from "../../shared/mixture/layout.ts";
import { inverseOf } from "../../shared/reading/standardize.ts";
import type { PanelData } from "../data.ts";
import { hasCuts } from "../encoding.ts";
import { type Estimates, parameterVector, stemsOf } from "../parameters.ts";
import { interceptExcess } from "../scaling.ts";
import type { RandomCovariance } from "./covariance.ts";
import type { Outcome } from "./outcome.ts";
import type { Unknowns } from "./unknowns.ts";

/** Where the prior probabilities of the clusters come from, as far as a draw needs to know. */
export interface RecordedWeights {
  /** Writes the weight of one of `components`, and any parameters behind it, from `position` on. */
  record(component: number, components: Int32Array, out: Float64Array, position: number): void;
}

export function sharesOf(weights: DirichletWeights): RecordedWeights {
  return {
    record(component, components, out, position) {
      out[position] = weights.shareOf(component, components);
    },
  };
}

/** Converts between an engine's state and parameters on the user's scale. */
export class Recorder {
  private readonly outcomes: readonly Outcome[];
  private readonly effects: RandomCovariance;
  private readonly stems: readonly Stem[];
  private readonly values: Float64Array;
  private readonly coefficients: Float64Array;
  /** Views of each outcome's coefficients, by cluster. */
  private readonly betas: readonly (readonly Float64Array[])[];
  /** The map from the engines' random effects to the user's. */
  private readonly effectScaling: Float64Array;
  private readonly covariance: Float64Array;
  private readonly scratch: Float64Array;

  constructor(
    data: PanelData,
    unknowns: Unknowns,
    private readonly weights: RecordedWeights,
  ) {
    const outcomes = unknowns.outcomes.map(({ outcome }) => outcome);
    const { size } = unknowns.covariance;
    this.outcomes = outcomes;
    this.effects = unknowns.covariance;
    this.stems = stemsOf({ ...data, clusters: 2 });
    this.values = new Float64Array(this.stems.length);
    this.coefficients = new Float64Array(this.stems.length);
    this.betas = outcomes.map(({ parameters, shape }) =>
      parameters.map((vector) => vector.subarray(shape.thresholds)),
    );
    [this.effectScaling, this.covariance, this.scratch] = [0, 1, 2].map(() => new Float64Array(size * size));
    for (const { firstEffect, shape, data } of outcomes) {
      toRows(data.scaling.random.matrix, shape.effects, shape.effects).forEach((row, j) => {
        this.effectScaling.set(row, (firstEffect + j) * size + firstEffect);
      });
    }
  }

  /** Writes the values of `stemsOf`. */
  record(out: Float64Array, components: Int32Array): void {
    const { values, covariance, effects } = this;
    for (let k = 0; k < components.length; k++) {
      const g = components[k];
      let position = 0;
      for (let r = 0; r < this.outcomes.length; r++) position = this.recordOutcome(r, g, position);
      if (k === 0 || effects.varies) {
        invert(effects.precisions[g], covariance, effects.size);
        congruence(this.effectScaling, covariance, covariance, this.scratch, effects.size);
      }
      this.weights.record(g, components, values, writeCovariance(covariance, effects.size, values, position));
      writeCluster(this.stems, components.length, k, values, out);
    }
  }

  private recordOutcome(r: number, g: number, start: number): number {
    const { values, coefficients } = this;
    const { data, shape, parameters, further, law } = this.outcomes[r];
    const { matrix, shift } = data.scaling.fixed;
    const cuts = hasCuts(data.encoding);
    multiply(matrix, this.betas[r][g], coefficients, shape.coefficients, shape.coefficients, 1);
    if (data.scaling.logTimeUnit !== undefined)
      coefficients[shape.intercept] -= interceptExcess(data.scaling, further[0][g]);
    let position = start;
    for (let j = 0; j < further.length; j++)
      values[position++] = law.parameters[j].isScale
        ? data.scaling.response / Math.sqrt(further[j][g])
        : further[j][g];
    const origin = cuts ? -(coefficients[shape.intercept] + shift[shape.intercept]) : 0;
    if (cuts) values[position++] = origin;
    for (let k = 0; k < shape.thresholds; k++) values[position++] = origin + parameters[g][k];
    for (let j = 0; j < shape.coefficients; j++) {
      if (!cuts || j !== shape.intercept) values[position++] = coefficients[j] + shift[j];
    }
    return position;
  }

  /** Sets the outcomes' parameters and Ω. Components beyond those of `estimates` copy its last cluster. */
  load(estimates: Estimates): void {
    const { effects, covariance } = this;
    const clusterOf = (g: number): number => Math.min(g, estimates.weights.length - 1);
    this.outcomes.forEach(({ data, shape, parameters, further, law }, r) => {
      const { matrix, shift, inverse = inverseOf(matrix, shape.coefficients) } = data.scaling.fixed;
      const given = estimates.outcomes[data.encoding.name];
      parameters.forEach((vector, g) => {
        vector.set(parameterVector(data.encoding, estimates, clusterOf(g)));
        const centered = this.betas[r][g].map((beta, j) => beta - shift[j]);
        if (data.scaling.logTimeUnit !== undefined)
          centered[shape.intercept] += interceptExcess(data.scaling, given.shape?.[clusterOf(g)] ?? 1);
        multiply(inverse, centered, this.betas[r][g], shape.coefficients, shape.coefficients, 1);
        law.parameters.forEach(({ name, isScale, range: [least, most] }, j) => {
          const value = given[name]?.[clusterOf(g)] ?? Number.NaN;
          further[j][g] = Math.min(
            Math.max(isScale ? (data.scaling.response / value) ** 2 : value, least),
            most,
          );
        });
      });
    });
    const inverse = inverseOf(this.effectScaling, effects.size);
    effects.prior.precisions.forEach((precision, g) => {
      covariance.set(estimates.randomCovariance[clusterOf(g)].flat());
      congruence(inverse, covariance, covariance, this.scratch, effects.size);
      invert(covariance, precision, effects.size);
    });
  }
}
