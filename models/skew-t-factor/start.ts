import { range } from "../../core/arrays.ts";
import { addScaled, dot, identity } from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import { gramMatrix } from "../../core/moments.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { type FactorParameters, TYPICAL_SHIFT } from "./parameters.ts";

/** A start leaves at least this share of each column's variance to the noise. */
const LEAST_NOISE = 1e-3;
const RIDGE = 1e-6;

/** First parameters. The loadings are the leading singular vectors of the table, uncentered, as the model has no intercept. */
export class FactorStart {
  private readonly columns: readonly Float64Array[];
  private readonly axes: Float64Array;
  private readonly weights: Float64Array;

  constructor(private readonly data: MixtureData) {
    const { scales, guard, caseWeights, units, moments } = data;
    this.weights = caseWeights ?? new Float64Array(units.length).fill(1);
    this.columns = (guard.flooring ? scales.clipped() : data.columns).map((column, j) =>
      column.map((value) => value / scales.spreads[j]),
    );
    const weighted = this.columns.map((column) =>
      column.map((value, i) => value * Math.sqrt(this.weights[i])),
    );
    this.axes = identity(weighted.length);
    new SymmetricEigen(weighted.length).decompose(gramMatrix(weighted, moments.weight), this.axes);
  }

  /** A group's λ is half its standard deviations in the factors, signed as its third moments are. */
  from(mixture: UnitMixture, factors: number, skewed: boolean): FactorParameters {
    const { columns, axes, weights } = this;
    const { spreads } = this.data.scales;
    const size = columns.length;
    const scores = range(factors).map((f) => {
      const score = new Float64Array(mixture.units);
      for (let j = 0; j < size; j++) addScaled(score, axes[f * size + j], columns[j]);
      return score;
    });
    const noise = columns.map((column, j) => {
      const residuals = column.slice();
      for (let f = 0; f < factors; f++) addScaled(residuals, -axes[f * size + j], scores[f]);
      const variance =
        dot(
          weights,
          residuals.map((value) => value * value),
        ) / mixture.observations;
      return Math.max(variance, LEAST_NOISE) * spreads[j] ** 2;
    });
    const groups = range(mixture.count).map((k) => {
      this.data.guard.requireRows(mixture.sizes[k]);
      const shares = weights.map((weight, i) =>
        mixture.labels.values[i] === k ? weight / mixture.sizes[k] : 0,
      );
      const means = scores.map((score) => dot(shares, score));
      const deviations = scores.map((score, f) => score.map((value) => value - means[f]));
      const scale = deviations.map((first, a) => {
        const weighted = first.map((value, i) => value * shares[i]);
        return deviations.map((second, b) => dot(weighted, second) + (a === b ? RIDGE : 0));
      });
      const skewness = deviations.map((values, f) => {
        const sign =
          dot(
            shares,
            values.map((value) => value * value * value),
          ) < 0
            ? -1
            : 1;
        return skewed ? (sign * Math.sqrt(scale[f][f])) / 2 : 0;
      });
      return { location: means.map((mean, f) => mean - TYPICAL_SHIFT * skewness[f]), scale, skewness };
    });
    return {
      loadings: range(size).map((j) => range(factors).map((f) => spreads[j] * axes[f * size + j])),
      factorLocations: groups.map(({ location }) => location),
      factorScales: groups.map(({ scale }) => scale),
      skewness: groups.map(({ skewness }) => skewness),
      noise: groups.map(() => noise),
    };
  }
}
