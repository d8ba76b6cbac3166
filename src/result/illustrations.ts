import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import type { Illustrations } from "../../diagnostics/report/fit-page.ts";
import { thinned } from "../../diagnostics/report/thinning.ts";
import type { View } from "../../diagnostics/views.ts";
import type { Simulated } from "../../models/family.ts";
import { familyOf } from "../../models/registry.ts";
import type { Table } from "../../tables/table.ts";
import { parameterSets } from "../verbs/predict.ts";
import { contrastsOf } from "./contrasts.ts";
import { projectionViews } from "./projection-view.ts";
import { fittedOf, type Result, trainingData } from "./result.ts";

/** One more data set falls between the extremes of 19, or the second extremes of 39, with probability 0.9. */
const [FEW_REPLICATES, MANY_REPLICATES] = [19, 39];
const MOST_ROWS_FOR_MANY = 300;
/** Larger data are replicated with fewer units, so that the checks cost little beside any fit. */
const MOST_ROWS = 1000;
const MOST_CELLS = 20_000;
const FEWEST_UNITS = 20;
const MOST_DIFFERENCES = 12;

function replicatesOf(result: Result, table: Table, most = Infinity): Simulated[] {
  const { simulation } = familyOf(result.spec.model.type);
  if (!simulation) return [];
  const all = result.units.length;
  // Data that make no table have no rows.
  const rows = table.rows || all;
  const share = Math.min(MOST_ROWS, MOST_CELLS / table.names.length) / rows;
  const units = Math.min(all, most, Math.max(Math.floor(share * all), FEWEST_UNITS)) || all;
  const count = rows > MOST_ROWS_FOR_MANY ? FEW_REPLICATES : MANY_REPLICATES;
  const sets = parameterSets(result, count);
  return range(count).map((r) => {
    const random = new Random(result.spec.seed, "replicates", r);
    return simulation.draw(fittedOf(result), sets[r % sets.length], {
      random,
      data: table,
      units,
      unitsAsked: units < all,
    });
  });
}

/** The family's views of a result that `fit` returned, with all their units. None once the data are gone. */
export function viewsOf(result: Result): View[] {
  const table = trainingData.get(result);
  if (!table) return [];
  const { units, cluster } = result;
  const request = {
    table,
    units,
    cluster,
    result: { ...result },
    replicates: (most?: number) => replicatesOf(result, table, most),
  };
  const own = familyOf(result.spec.model.type).views?.(fittedOf(result), result.estimates, request) ?? [];
  return [...projectionViews(result, table), ...own];
}

/** What the report shows of a result's model and data. A picture that fails must not cost the user the fit. */
export function illustrate(result: Result): Illustrations {
  try {
    return {
      differences: contrastsOf(result).slice(0, MOST_DIFFERENCES),
      views: viewsOf(result).map(thinned),
    };
  } catch (error) {
    return {
      differences: [],
      views: [],
      failure: `The plots of the data could not be made: ${(error as Error).message}`,
    };
  }
}
