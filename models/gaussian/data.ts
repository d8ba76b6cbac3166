import { toRows } from "../../core/arrays.ts";
import { identity } from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import { InputError, listOf, quote } from "../../core/errors.ts";
import { firstDependent } from "../../core/moments.ts";
import { parse } from "../../core/schema.ts";
import type { EigenvalueBounds } from "../../priors/covariance/shape.ts";
import {
  anatomyOf,
  distinctStructures,
  isRotated,
  STRUCTURES,
  type Structure,
} from "../../priors/covariance/structures.ts";
import type { Table } from "../../tables/table.ts";
import type { MethodType } from "../family.ts";
import { isInferred } from "../shared/clusters.ts";
import { covarianceMatrix, numbers } from "../shared/given-estimates.ts";
import {
  type Moments,
  momentsOf,
  readTableData,
  type TableData,
  tableWarnings,
} from "../shared/table-data.ts";
import { resolveClusters } from "../shared/unknown-count.ts";
import type { Options } from "./options.ts";

/** Weights ~ Dirichlet; μ | Λ ~ N(center, (weight · Λ)⁻¹); a full Λ ~ Wishart(df, rate `scale`). */
export interface Priors {
  readonly weights: { readonly concentration: number };
  readonly mean: { readonly center: number[]; readonly weight: number };
  readonly covariance: { readonly df: number; readonly scale: number[][] };
}

export interface GaussianData extends TableData {
  readonly options: Options;
  readonly moments: Moments;
  readonly priors: Priors;
  /** Whether the components have the prior of Richardson and Green instead. */
  readonly hierarchical: boolean;
  readonly bounds?: EigenvalueBounds;
  readonly structures: readonly Structure[];
  readonly warnings: readonly string[];
}

export function resolvePriors(
  { priors = {} }: Options,
  { means, covariance }: Pick<Moments, "means" | "covariance">,
): Priors {
  const size = means.length;
  const df = priors.covariance?.df ?? size + 2;
  if (df <= size - 1)
    throw new InputError(`In model.priors.covariance.df: with ${size} columns, give more than ${size - 1}.`);
  const scale = priors.covariance?.scale;
  return {
    weights: priors.weights ?? { concentration: 1 },
    mean: {
      center: parse(numbers(size), priors.mean?.center ?? [...means], "model.priors.mean.center"),
      weight: priors.mean?.weight ?? 0.01,
    },
    covariance: {
      df,
      scale: scale
        ? parse(covarianceMatrix(size), scale, "model.priors.covariance.scale")
        : toRows(covariance, size, size),
    },
  };
}

function resolveBounds(
  { eigenvalues }: Options,
  { means, covariance }: Moments,
): EigenvalueBounds | undefined {
  if (!eigenvalues) return undefined;
  if (eigenvalues === "sample") {
    const values = new SymmetricEigen(means.length).decompose(covariance, identity(means.length));
    return { min: Math.max(values[values.length - 1], 0), max: values[0] };
  }
  const { min = 0, max = Infinity } = eigenvalues;
  if (min > max) throw new InputError(`In model.eigenvalues: min (${min}) is above max (${max}). Swap them.`);
  return { min, max };
}

/** The structures to fit. Those that the data or the bounds rule out are an error if asked for, else left out. */
function resolveStructures(
  options: Options,
  moments: Moments,
  regularized: boolean,
  warnings: string[],
): Structure[] {
  const size = options.columns.length;
  let structures = distinctStructures(options.structure ? [options.structure].flat() : STRUCTURES, size);
  const unbounded =
    options.eigenvalues || options.dynamicStart ? structures.filter((code) => anatomyOf(code).volume) : [];
  if (unbounded.length > 0 && options.structure) {
    const others = STRUCTURES.filter((code) => !anatomyOf(code).volume);
    throw new InputError(
      `In model.structure: the eigenvalues of ${listOf(unbounded)} cannot be bounded. Use ${listOf(others)}.`,
    );
  }
  structures = structures.filter((code) => !unbounded.includes(code));

  const dependent =
    regularized || !structures.some(isRotated) ? -1 : firstDependent(moments.covariance, size);
  if (dependent < 0) return structures;
  const tooFewRows = moments.weight <= size;
  const cause = tooFewRows
    ? `There are ${size} columns but only ${moments.weight} rows, so from ${quote(options.columns[dependent])} on each is a combination of the others`
    : `The column ${quote(options.columns[dependent])} is a copy or a linear combination of ${listOf(options.columns.slice(0, dependent))}`;
  if (!tooFewRows || options.structure) {
    throw new InputError(
      `${cause}, and no full covariance can be estimated. Remove it from model.columns, or use a diagonal structure such as "VVI".`,
    );
  }
  warnings.push(`${cause}. Only the structures without correlations were fitted.`);
  return structures.filter((code) => !isRotated(code));
}

function checkHierarchical({ priors, structure = "VVV", columns }: Options): void {
  if (priors?.mean || priors?.covariance) {
    throw new InputError(
      'In model.priors: the type "richardson-green" sets "mean" and "covariance" from the ranges of the columns. Remove them.',
    );
  }
  if ([structure].flat().some((code) => (columns.length > 1 ? code !== "VVV" : code[0] !== "V"))) {
    throw new InputError(
      'In model.structure: the prior "richardson-green" gives each cluster a covariance of its own. Use "VVV".',
    );
  }
}

export function prepareGaussian(options: Options, table: Table, method: MethodType): GaussianData {
  const data = readTableData(options, table);
  const moments = momentsOf(data);
  const resolved = resolveGaussian(options, data, moments, method);
  return { ...resolved, warnings: [...tableWarnings(data, moments), ...resolved.warnings] };
}

/** The priors, bounds and structures for data that have been read. */
export function resolveGaussian(
  options: Options,
  data: TableData,
  moments: Moments,
  method: MethodType,
): GaussianData {
  const hierarchical = options.priors?.type === "richardson-green";
  if (hierarchical) checkHierarchical(options);
  const priors = resolvePriors(options, moments);
  const bounds = resolveBounds(options, moments);
  const warnings: string[] = [];
  if (method === "em" && options.priors)
    warnings.push(
      'EM finds the maximum likelihood, so the priors are not used. Use "vb" or "mcmc" for them.',
    );
  const regularized =
    method === "em"
      ? options.eigenvalues !== "sample" && (bounds?.min ?? 0) > 0
      : !!options.priors?.covariance?.scale;
  // An inferred count is conditional on the structure, so the default is the one that assumes least.
  const single = hierarchical || (method === "mcmc" && isInferred(options.clusters));
  const structure = options.structure ?? (single ? "VVV" : undefined);
  const structures = resolveStructures({ ...options, structure }, moments, regularized, warnings);
  return { ...data, options, moments, priors, hierarchical, bounds, structures, warnings };
}

/** The options whose defaults depend on the data or the method. */
export function resolvedOptions(
  { options, structures, priors, hierarchical }: GaussianData,
  method: MethodType,
): Pick<Options, "structure" | "clusters" | "priors"> {
  return {
    structure: options.structure ?? [...structures],
    clusters: resolveClusters(options.clusters, method),
    ...(method !== "em" && {
      priors: hierarchical ? { ...options.priors, weights: priors.weights } : priors,
    }),
  };
}
