import { identity } from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import { InputError, listOf } from "../../core/errors.ts";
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
import { resolveClusters } from "../shared/mixture/unknown-count.ts";
import type { NormalPrior } from "../shared/normal/prior.ts";
import { resolveNormalPrior } from "../shared/normal/prior.ts";
import { isInferred } from "../shared/options/clusters.ts";
import {
  dependenceIn,
  type Moments,
  momentsOf,
  readTableData,
  requireIndependent,
  type TableData,
  tableWarnings,
} from "../shared/reading/table-data.ts";
import { UNUSED_PRIORS } from "../shared/reading/warnings.ts";
import type { Options } from "./options.ts";

export interface Priors extends NormalPrior {
  readonly weights: { readonly concentration: number };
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

export function resolvePriors({ priors = {}, columns }: Options, moments?: Moments): Priors {
  return {
    weights: priors.weights ?? { concentration: 1 },
    ...resolveNormalPrior(priors, columns.length, moments),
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

  const cause = !regularized && structures.some(isRotated) && dependenceIn(options.columns, moments);
  if (!cause) return structures;
  if (moments.weight > size || options.structure)
    requireIndependent({ names: options.columns, moments }, "VVI");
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
  if (method === "em" && options.priors) warnings.push(UNUSED_PRIORS);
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
