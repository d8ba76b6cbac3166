import type * as z from "zod";
import { argmax, range, toRows } from "../../core/arrays.ts";
import { addOuter, addScaled, dot, identity } from "../../core/dense.ts";
import { InputError, plural, quote } from "../../core/errors.ts";
import { parse } from "../../core/schema.ts";
import type { Imputed } from "../../models/outputs.ts";
import type { Ellipsoids } from "../../models/shared/after-fit/mean-shift.ts";
import { type Directions, directionsOf } from "../../models/shared/after-fit/projection.ts";
import {
  type ProjectSettings,
  type projectOption,
  projectSettings,
} from "../../models/shared/options/after-fit.ts";
import { momentsOf, readTableData, type TableData } from "../../models/shared/reading/table-data.ts";
import type { Data } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import { geometryOf } from "../result/geometry.ts";
import { asJson, fittedOf, type Result, trainingData } from "../result/result.ts";
import { tableUnderFit } from "../spec/model-data.ts";

/** The name of a method, or the method with its settings. docs/reference/project.md describes them. */
export type ProjectOptions = z.input<typeof projectOption>;

/** The few directions that best show a fit's clusters. */
export interface Projection extends Directions {
  readonly method: ProjectSettings["method"];
  /** The mean of each column. */
  readonly center: readonly number[];
  /** For each direction, the column with the largest loading. */
  readonly keyColumns: readonly string[];
  /** Units × dimensions. */
  readonly coordinates: readonly (readonly number[])[];
}

/** The fitted columns, with missing cells as the fit imputed them. */
function completedData(result: Result & Imputed, names: readonly string[], table: Table): TableData {
  if (table.rows !== result.units.length) {
    throw new InputError(
      `The data have ${plural(table.rows, "row")}, but the fit has ${result.units.length}. Pass the data that were fitted; ` +
        'other rows can be placed with the projection\'s "center" and "directions".',
    );
  }
  const data = readTableData(
    { columns: names, caseWeights: result.spec.model.caseWeights as string | undefined },
    table,
  );
  const columns = data.columns.map((column) => column.slice());
  const rowOf = new Map(result.imputations?.length ? result.units.map((unit, row) => [unit, row]) : []);
  for (const { unit, column, value } of result.imputations ?? [])
    columns[names.indexOf(column)][rowOf.get(unit) as number] = value;
  for (const [row, missing] of data.gaps) {
    const j = missing.find((column) => Number.isNaN(columns[column][row]));
    if (j !== undefined)
      throw new InputError(
        `In ${table.place(row, names[j])}: the value is missing, and the fit did not impute it. Fill it in.`,
      );
  }
  return { ...data, columns };
}

/** The clusters' moments in the data, for families whose parameters are not means and covariances. */
function sampleEllipsoids(
  { probabilities }: Result,
  { columns, caseWeights }: TableData,
  { weights }: Ellipsoids,
): Ellipsoids {
  const size = columns.length;
  const moments = weights.map((_, k) => {
    const shares = probabilities.map((row, i) => row[k] * (caseWeights?.[i] ?? 1));
    const total = shares.reduce((a, b) => a + b, Number.MIN_VALUE);
    const center = columns.map((column) => dot(shares, column) / total);
    const [scatter, row] = [identity(size, 0), new Float64Array(size)];
    shares.forEach((share, i) => {
      for (let j = 0; j < size; j++) row[j] = columns[j][i] - center[j];
      addOuter(scatter, share / total, row, size);
    });
    return { center, scale: toRows(scatter, size, size) };
  });
  return { weights, centers: moments.map(({ center }) => center), scales: moments.map(({ scale }) => scale) };
}

/** The means and covariances of a table mixture's components. */
export function componentMoments(result: Result, table: Table): Ellipsoids {
  const geometry = geometryOf(result) as NonNullable<ReturnType<typeof geometryOf>>;
  const { means, covariances } = result.estimates;
  return means && covariances
    ? geometry
    : sampleEllipsoids(result, completedData(result, geometry.columns, table), geometry);
}

/** `project`, once its arguments are checked. */
export function projectionOf(result: Result, settings: ProjectSettings, table: Table): Projection {
  const geometry = geometryOf(result);
  if (!geometry)
    throw new InputError(
      `In project: a ${quote(result.spec.model.type)} model has no clusters in the space of a table's columns. Remove "project".`,
    );
  const { columns: names } = geometry;
  if (result.clusters < 2)
    throw new InputError(
      "In project: the fit has one cluster, so no direction separates any. Fit two or more.",
    );
  if ((settings.dimensions ?? 0) > names.length)
    throw new InputError(
      `In project.dimensions: the model has ${plural(names.length, "column")}. Ask for at most ${names.length}.`,
    );
  const data = completedData(result, names, table);
  const { means, covariance } = momentsOf(data);
  const found = directionsOf(componentMoments(result, table), covariance, settings);
  const dimensions = range(found.directions[0].length);
  const coordinates = range(table.rows).map((i) => {
    const point = new Float64Array(dimensions.length);
    for (let j = 0; j < names.length; j++)
      addScaled(point, data.columns[j][i] - means[j], found.directions[j]);
    return Array.from(point);
  });
  const keyColumns = dimensions.map((j) => names[argmax(found.loadings.map((row) => Math.abs(row[j])))]);
  return { method: settings.method, ...found, center: Array.from(means), keyColumns, coordinates };
}

/**
 * Finds the few directions that best show a fit's clusters. `data` are those that were fitted, and are needed
 * only for a saved fit.
 *
 * @example
 * const { coordinates } = await project(result, { dimensions: 2 });
 */
export async function project(
  result: Result,
  options: ProjectOptions = {},
  data?: Data,
): Promise<Projection> {
  fittedOf(result);
  const settings = parse(
    projectSettings,
    typeof options === "string" ? { method: options } : options,
    "project",
  );
  const table = data ? tableUnderFit(result, data) : trainingData.get(result);
  if (!table)
    throw new InputError(
      "A saved fit does not hold its data. Pass the data that were fitted as the third argument.",
    );
  return asJson(projectionOf(result, settings, table), "projection");
}
