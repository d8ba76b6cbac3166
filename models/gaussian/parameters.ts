import { range } from "../../core/arrays.ts";
import { options, parse } from "../../core/schema.ts";
import { isRotated, type Structure } from "../../priors/covariance/structures.ts";
import type { Fitted } from "../family.ts";
import { drawReader, type Stem } from "../shared/mixture/layout.ts";
import type { MixtureEstimates } from "../shared/mixture/model.ts";
import type { NormalMoments } from "../shared/normal/moments.ts";
import { momentSchemas, momentStems, readMoments } from "../shared/normal/moments.ts";
import { clustersIn, mixtureWeights } from "../shared/options/given-estimates.ts";
import type { Options } from "./options.ts";

export type Estimates = MixtureEstimates<NormalMoments>;

/** Means, standard deviations, correlations where the structure has any, and last the weight. */
export function stemsOf(columns: readonly string[], structure: Structure, clusters: number): Stem[] {
  return [
    ...momentStems(columns, structure.includes("V"), isRotated(structure)),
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
    ...readMoments(read, columns, clusters),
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
    ...momentSchemas(columns.length, clusters),
  });
  return parse(schema, given, place);
}
