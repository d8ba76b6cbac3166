import { range } from "../../core/arrays.ts";
import { InputError, listOf, quote } from "../../core/errors.ts";
import { firstDependent, gramMatrix } from "../../core/moments.ts";
import type { Graph } from "../../priors/markov-field.ts";
import { type Matrices, readMatrices } from "../../tables/matrices.ts";
import { requireVaryingMatrices, sideNouns } from "../../tables/matrix-checks.ts";
import type { Table } from "../../tables/table.ts";
import type { MethodType } from "../family.ts";
import { gapWarnings, UNUSED_PRIORS } from "../shared/reading/warnings.ts";
import { graphOf } from "./neighbors.ts";
import type { Options } from "./options.ts";
import { cellMeans, type Priors, resolvePriors, variableVariances } from "./priors.ts";
import { leastSpreads } from "./ties.ts";

/** A matrix is variables × times. */
export interface MatrixData extends Matrices {
  readonly options: Options;
  /** The cells' means, from which the fit measures. */
  readonly origin: Float64Array;
  readonly variances: readonly number[];
  /** The least sd that each variable's values can show. */
  readonly leastSpreads: readonly number[];
  readonly priors: Priors;
  readonly graph?: Graph;
  readonly warnings: readonly string[];
}

/** Refuses a variable, or a time, that is a linear combination of the others. */
function requireIndependentSides(
  options: Options,
  data: Matrices,
  origin: Float64Array,
  variances: number[],
): void {
  const { labels, cells, units } = data;
  const times = labels.columns.length;
  for (const side of ["rows", "columns"] as const) {
    const [size, across] = [labels[side].length, cells.length / labels[side].length];
    if ((units.length - 1) * across < size || (side === "columns" && options.timeCovariance === "ar1"))
      continue;
    const lines = range(size).map((line) => {
      const values = new Float64Array(across * units.length);
      for (let other = 0; other < across; other++) {
        const cell = side === "rows" ? line * times + other : other * times + line;
        const sd = Math.sqrt(variances[Math.floor(cell / times)]);
        for (let i = 0; i < units.length; i++)
          values[other * units.length + i] = (cells[cell][i] - origin[cell]) / sd || 0;
      }
      return values;
    });
    const dependent = firstDependent(gramMatrix(lines, 1), size);
    if (dependent < 0) continue;
    throw new InputError(
      `The ${sideNouns(options)[side]} ${quote(labels[side][dependent])} is a copy or a linear combination of ` +
        `${listOf(labels[side].slice(0, dependent))}, so no covariance can be estimated. Leave it out.`,
    );
  }
}

function isUneven(times: readonly string[]): boolean {
  const steps = times.slice(1).map((time, t) => Number(time) - Number(times[t]));
  return steps.some((step) => Math.abs(step - steps[0]) > 1e-6 * Math.abs(steps[0]));
}

function warningsOf(options: Options, data: Matrices, method: MethodType, graph?: Graph): string[] {
  const { units, cells, labels } = data;
  const isolated = units.filter((_, i) => graph?.[i].length === 0);
  return [
    ...gapWarnings(data, cells.length, "unit"),
    isolated.length > 0 &&
      `These units have no neighbors, so their weights borrow from none: ${listOf(isolated)}.`,
    options.timeCovariance === "ar1" &&
      isUneven(labels.columns) &&
      `The times (${listOf(labels.columns)}) are unevenly spaced, but "ar1" counts each as one step after the last.`,
    method === "em" && !!options.priors && UNUSED_PRIORS,
  ].filter((warning) => warning !== false);
}

export function prepareMatrices(options: Options, table: Table, method: MethodType): MatrixData {
  const data = readMatrices(options, table);
  requireVaryingMatrices(options, data);
  if (options.timeCovariance === "ar1" && data.labels.columns.length < 2)
    throw new InputError(
      'In model.timeCovariance: "ar1" needs at least two times, and the data have one. Remove it.',
    );
  const origin = cellMeans(data);
  const variances = variableVariances(data);
  requireIndependentSides(options, data, origin, variances);
  const graph = options.neighbors === undefined ? undefined : graphOf(options.neighbors, data.units);
  const warnings = warningsOf(options, data, method, graph);
  return {
    ...data,
    options,
    origin,
    variances,
    leastSpreads: leastSpreads(data, variances),
    priors: resolvePriors(options, data),
    graph,
    warnings,
  };
}
