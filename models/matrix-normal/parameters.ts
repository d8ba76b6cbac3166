import * as z from "zod";
import { range, sum, toRows } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Contrast, Fitted } from "../family.ts";
import { separation } from "../shared/after-fit/contrasts.ts";
import { covarianceStems, drawReader, readCovariance, type Stem } from "../shared/mixture/layout.ts";
import type { MixtureEstimates } from "../shared/mixture/model.ts";
import {
  clustersIn,
  covarianceMatrix,
  mixtureWeights,
  numbers,
  perCluster,
} from "../shared/options/given-estimates.ts";
import type { Options } from "./options.ts";

export interface MatrixParameters {
  /** Clusters × variables × times. */
  readonly means: readonly Matrix[];
  /** Each with a diagonal that averages 1. */
  readonly timeCovariances: readonly Matrix[];
  readonly variableCovariances: readonly Matrix[];
  /** Under AR(1). */
  readonly autocorrelations?: readonly number[];
  /** With neighbors. */
  readonly spatialStrength?: number;
}

export type Estimates = MixtureEstimates<MatrixParameters>;

/** The variables (`rows`) and the times (`columns`). A simulation that was never fitted may have no times yet. */
export interface Encoding extends MatrixLabels {
  /** With neighbors: the units of the graph. */
  readonly units?: readonly string[];
}

/** The correlations b^|s − t|. */
export function autoregressive(coefficient: number, times: number): number[][] {
  return range(times).map((s) => range(times).map((t) => coefficient ** Math.abs(s - t)));
}

function meanStems({ rows, columns }: MatrixLabels): string[] {
  return rows.flatMap((variable) => columns.map((time) => `mean.${variable}@${time}`));
}

/** Means, the covariance of the variables, that of the times, the spatial strength, and last the weight. */
export function stemsOf(options: Options, labels: MatrixLabels, clusters: number): Stem[] {
  const varies = !options.sharedTime;
  const unstructured = labels.columns.length > 1 ? covarianceStems("time.", labels.columns, varies) : [];
  return [
    ...meanStems(labels).map((name) => ({ name, varies: true })),
    ...covarianceStems("", labels.rows, true),
    ...(options.timeCovariance === "ar1" ? [{ name: "autocorrelation", varies }] : unstructured),
    ...(options.neighbors ? [{ name: "spatialStrength", varies: false }] : []),
    ...(clusters > 1 ? [{ name: "weight", varies: true }] : []),
  ];
}

export function estimatesOfDraw(
  { options, encoding, clusters }: Fitted<Options, Encoding>,
  draw: Float64Array,
): Estimates {
  const read = drawReader(stemsOf(options, encoding, clusters), clusters, draw);
  const times = encoding.columns.length;
  const cells = meanStems(encoding).map(read);
  const autocorrelations = options.timeCovariance === "ar1" ? read("autocorrelation") : undefined;
  const timeCovariance = (k: number): Matrix => {
    if (autocorrelations || times === 1) return autoregressive(autocorrelations?.[k] ?? 0, times);
    // A mean of draws has lost the scale that each of them has.
    const covariance = readCovariance(read, "time.", encoding.columns, k);
    const scale = sum(covariance.map((row, t) => row[t])) / times;
    return covariance.map((row) => row.map((value) => value / scale));
  };
  return {
    weights: clusters > 1 ? read("weight") : [1],
    means: range(clusters).map((k) =>
      toRows(
        Float64Array.from(cells, (cell) => cell[k]),
        encoding.rows.length,
        times,
      ),
    ),
    timeCovariances: range(clusters).map(timeCovariance),
    variableCovariances: range(clusters).map((k) => readCovariance(read, "", encoding.rows, k)),
    ...(autocorrelations && { autocorrelations }),
    ...(options.neighbors && { spatialStrength: read("spatialStrength")[0] }),
  };
}

function differ(a: Matrix, b: Matrix): boolean {
  return a.some((row, s) => row.some((value, t) => Math.abs(value - b[s][t]) > 1e-3));
}

/** Under AR(1), either `autocorrelations` or `timeCovariances` is enough. */
export function checkEstimates(
  { options, encoding }: Pick<Fitted<Options, Encoding>, "options" | "encoding">,
  given: unknown,
  place: string,
): Estimates {
  const clusters = clustersIn(given);
  const first = (given as { means?: Matrix[] } | undefined)?.means?.[0];
  const times = encoding.columns.length || first?.[0]?.length || 1;
  const variables = encoding.rows.length || first?.length || 1;
  const schema = optionsOf({
    weights: mixtureWeights,
    means: perCluster(
      z.array(numbers(times)).length(variables, `give a row for each of the ${variables} variables.`),
      clusters,
    ),
    timeCovariances: perCluster(covarianceMatrix(times), clusters).optional(),
    variableCovariances: perCluster(covarianceMatrix(variables), clusters),
    autocorrelations: numbers(clusters, z.number().gt(-1).lt(1)).optional(),
    spatialStrength: options.neighbors
      ? z.number().min(0)
      : z.undefined({ error: 'this needs "neighbors" in the model.' }).optional(),
  });
  const parsed = parse(schema, given, place);
  const ar1 = options.timeCovariance === "ar1";
  if (parsed.autocorrelations && !ar1)
    throw new InputError(`In ${place}.autocorrelations: these need "timeCovariance": "ar1" in the model.`);
  const autocorrelations = ar1
    ? (parsed.autocorrelations ?? parsed.timeCovariances?.map((matrix) => matrix[0][1] ?? 0))
    : undefined;
  const timeCovariances = autocorrelations?.map((b) => autoregressive(b, times)) ?? parsed.timeCovariances;
  if (!timeCovariances)
    throw new InputError(
      `In ${place}.${ar1 ? "autocorrelations" : "timeCovariances"}: this key is required. Add it.`,
    );
  if (parsed.timeCovariances?.some((matrix, k) => differ(matrix, timeCovariances[k])))
    throw new InputError(
      `In ${place}.timeCovariances: these are not AR(1) correlations. Give "autocorrelations" alone.`,
    );
  if (options.sharedTime && timeCovariances.some((matrix) => differ(matrix, timeCovariances[0])))
    throw new InputError(`In ${place}: with "sharedTime", give every cluster the same covariance over time.`);
  return { ...parsed, timeCovariances, ...(autocorrelations && { autocorrelations }) };
}

/** Each cell's means, ranked by its variance between the clusters over that within them. */
export function meanContrasts({ encoding }: Fitted<Options, Encoding>, estimates: Estimates): Contrast[] {
  const { weights, means, timeCovariances, variableCovariances } = estimates;
  const times = encoding.columns.length;
  return meanStems(encoding).map((name, cell) => {
    const [j, t] = [Math.floor(cell / times), cell % times];
    const values = means.map((mean) => mean[j][t]);
    const variances = means.map((_, k) => timeCovariances[k][t][t] * variableCovariances[k][j][j]);
    return { name, values, strength: separation(values, variances, weights) };
  });
}
