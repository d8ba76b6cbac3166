import { range } from "../../core/arrays.ts";
import type { Matrix } from "../../core/matrices.ts";
import { options, parse } from "../../core/schema.ts";
import { isRotated, type Structure } from "../../priors/covariance/structures.ts";
import type { Fitted } from "../family.ts";
import {
  clustersIn,
  covarianceMatrix,
  mixtureWeights,
  numbers,
  perCluster,
} from "../shared/given-estimates.ts";
import { covarianceStems, drawReader, readCovariance, type Stem } from "../shared/layout.ts";
import type { MixtureEstimates } from "../shared/mixture-model.ts";
import type { Options } from "./options.ts";

export interface GaussianParameters {
  /** Clusters × columns. */
  readonly means: Matrix;
  readonly covariances: readonly Matrix[];
}

export type Estimates = MixtureEstimates<GaussianParameters>;

/** Means, standard deviations, correlations where the structure has any, and last the weight. */
export function stemsOf(columns: readonly string[], structure: Structure, clusters: number): Stem[] {
  const spread = covarianceStems("", columns, structure.includes("V"));
  return [
    ...columns.map((name) => ({ name: `mean.${name}`, varies: true })),
    ...(isRotated(structure) ? spread : spread.slice(0, columns.length)),
    ...(clusters > 1 ? [{ name: "weight", varies: true }] : []),
  ];
}

export function estimatesOfDraw(
  { options: { columns }, clusters, ...fitted }: Fitted<Options>,
  draw: Float64Array,
): Estimates {
  const structure = fitted.structure as Structure;
  const stored = drawReader(stemsOf(columns, structure, clusters), clusters, draw);
  const none = range(clusters).map(() => 0);
  const read = (stem: string): number[] =>
    stem.startsWith("cor.") && !isRotated(structure) ? none : stored(stem);
  return {
    weights: clusters > 1 ? read("weight") : [1],
    means: range(clusters).map((k) => columns.map((name) => read(`mean.${name}`)[k])),
    covariances: range(clusters).map((k) => readCovariance(read, "", columns, k)),
  };
}

export function checkEstimates(
  { options: { columns } }: { options: Options },
  given: unknown,
  place: string,
): Estimates {
  const clusters = clustersIn(given);
  const schema = options({
    weights: mixtureWeights,
    means: perCluster(numbers(columns.length), clusters),
    covariances: perCluster(covarianceMatrix(columns.length), clusters),
  });
  return parse(schema, given, place);
}
