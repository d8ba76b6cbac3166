import { dot } from "../../core/dense.ts";
import type { Matrix, Vector } from "../../core/matrices.ts";
import { transpose } from "../../core/matrices.ts";
import { Frame } from "../../distributions/vector/frame.ts";
import {
  HyperbolicMixing,
  Mixing,
  SkewStudentMixing,
  StudentMixing,
} from "../../distributions/vector/mixing.ts";
import { type Skewed, skewedLaw } from "../../distributions/vector/skewed.ts";
import type { ComponentDensity } from "../family.ts";
import type { MixtureEstimates } from "../shared/mixture/model.ts";

/** The models, by their names in the paper. */
export const VARIANTS = {
  MCrstFA: { Kind: SkewStudentMixing, skewed: true, heavy: true },
  MCghstFA: { Kind: HyperbolicMixing, skewed: true, heavy: true },
  MCtFA: { Kind: StudentMixing, skewed: false, heavy: true },
  MCFA: { Kind: Mixing, skewed: false, heavy: false },
};

export type Variant = (typeof VARIANTS)[keyof typeof VARIANTS];

/** y = A u + e. In cluster k, u has location ξ, scale Ω and skewness λ, and e has the diagonal scale D. */
export interface FactorParameters {
  /** A: columns × factors. */
  readonly loadings: Matrix;
  /** Clusters × factors. */
  readonly factorLocations: Matrix;
  readonly factorScales: readonly Matrix[];
  readonly skewness?: Matrix;
  /** Clusters × columns. */
  readonly noise: Matrix;
  readonly degreesOfFreedom?: Vector;
}

const times = (matrix: Matrix, vector: Vector): number[] => matrix.map((row) => dot(row, vector));

/** T Ω Tᵀ. */
function transformed(transform: Matrix, scale: Matrix): number[][] {
  return transform.map((row) => times(transform, times(scale, row)));
}

/** The same model with orthonormal loadings: with AᵀA = LLᵀ, the factors become Lᵀu. */
export function normalized(parameters: FactorParameters): FactorParameters {
  const { loadings, factorLocations, factorScales, skewness } = parameters;

  const columns = transpose(loadings);
  const frame = new Frame(
    columns.map(() => 0),
    columns.map((column) => times(columns, column)),
  );
  const turned = loadings.map((row) => Array.from(frame.direction(row)));
  const transform = transpose(turned).map((column) => times(columns, column));
  return {
    ...parameters,
    loadings: turned,
    factorLocations: factorLocations.map((location) => times(transform, location)),
    factorScales: factorScales.map((scale) => transformed(transform, scale)),
    skewness: skewness?.map((vector) => times(transform, vector)),
  };
}

function skewnessOf(variant: Variant, parameters: FactorParameters, k: number): Vector {
  return (variant.skewed && parameters.skewness?.[k]) || parameters.factorLocations[k].map(() => 0);
}

/** The distribution of a row in cluster k: location Aξ, scale AΩAᵀ + D and skewness Aλ. */
function marginal(variant: Variant, parameters: FactorParameters, k: number): Skewed {
  const { loadings, factorLocations, factorScales, noise, degreesOfFreedom } = parameters;
  const scale = transformed(loadings, factorScales[k]);
  for (const [j, variance] of noise[k].entries()) scale[j][j] += variance;
  return {
    location: times(loadings, factorLocations[k]),
    scale,
    skewness: times(loadings, skewnessOf(variant, parameters, k)),
    df: degreesOfFreedom?.[k] ?? Infinity,
  };
}

/** The mean of a half-normal, which is about where γ puts the bulk of a cluster. */
export const TYPICAL_SHIFT = Math.sqrt(2 / Math.PI);

export function densityOf(variant: Variant, parameters: FactorParameters, k: number): ComponentDensity {
  const row = marginal(variant, parameters, k);
  const { location, scale, skewness } = row;
  const { logDensity, draw } = skewedLaw(variant.Kind, row);
  return {
    logDensity,
    draw,
    center: location.map((value, j) => value + TYPICAL_SHIFT * skewness[j]),
    scale: scale.map((entries, a) =>
      entries.map((value, b) => value + (1 - 2 / Math.PI) * skewness[a] * skewness[b]),
    ),
  };
}

/** Each row's E(u | y) = Σₖ zₖ (ξ + λ E γ + ΩAᵀΣ⁻¹(y − Aξ − Aλ E γ)). */
export function factorScores(
  variant: Variant,
  estimates: MixtureEstimates<FactorParameters>,
  columns: readonly Float64Array[],
  probabilities: Float64Array,
): number[][] {
  const rows = columns[0].length;
  const scores = Array.from(columns[0], () => estimates.loadings[0].map(() => 0));
  const y = new Float64Array(columns.length);
  estimates.factorLocations.forEach((center, k) => {
    const row = marginal(variant, estimates, k);
    const law = skewedLaw(variant.Kind, row);
    const frame = new Frame(row.location, row.scale);
    const gains = estimates.factorScales[k].map((entries) =>
      frame.direction(times(estimates.loadings, entries)),
    );
    const direction = frame.direction(row.skewness);
    const rest = skewnessOf(variant, estimates, k).map((value, f) => value - dot(gains[f], direction));
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < y.length; j++) y[j] = columns[j][i];
      law.logDensity(y);
      const z = frame.whiten(y);
      for (let f = 0; f < center.length; f++)
        scores[i][f] +=
          probabilities[k * rows + i] * (center[f] + dot(gains[f], z) + rest[f] * law.mixing.gamma);
    }
  });
  return scores;
}
