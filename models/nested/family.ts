import * as z from "zod";
import { range, sum } from "../../core/arrays.ts";
import { dot } from "../../core/dense.ts";
import { InputError, plural } from "../../core/errors.ts";
import { MOST_DIMENSIONS } from "../../core/limits.ts";
import { choice, columnName, count, options } from "../../core/schema.ts";
import type { View } from "../../diagnostics/views.ts";
import type { ViewRequest } from "../family.ts";
import { mergedMemberships } from "../shared/after-fit/merging.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import type { Variant } from "../shared/mixture/variants.ts";
import { variantPlan } from "../shared/mixture/variants.ts";
import { momentSchemas } from "../shared/normal/moments.ts";
import { Normal } from "../shared/normal/normal.ts";
import { oneOrList, valuesOf } from "../shared/options/choices.ts";
import { matrix, numbers, orthonormal } from "../shared/options/given-estimates.ts";
import { requireIndependent, tableOptions } from "../shared/reading/table-data.ts";
import { levelCounts, NestedNormals, type NestedParameters, type NestedSettings } from "./components.ts";
import { checkKnown, LEVELS, readKnown, ruleOut } from "./known.ts";
import type { Levels } from "./outputs.ts";

const { labels: _, membership: __, ...shared } = tableOptions;
const pair = z
  .array(count.max(MOST_DIMENSIONS))
  .length(2, "give two numbers: the dimensions of the primary and the secondary subspace.");

const schema = options({
  type: z.literal("nested"),
  ...shared,
  primary: oneOrList(count.max(100)),
  secondary: z.union([count.max(100), z.array(count.max(100)).min(1)], {
    error: "give a number, or a list with one for each primary cluster.",
  }),
  dimensions: z.union([pair, z.array(pair).min(1)], {
    error: "give a pair such as [2, 2], or a list of pairs to choose from.",
  }),
  crossed: z.boolean().default(false),
  regression: z.boolean().default(false),
  structure: choice(["full", "diagonal"]).default("full"),
  primaryLabels: columnName.optional(),
  secondaryLabels: columnName.optional(),
});

type Options = z.output<typeof schema>;

function settingsOf(model: Options): NestedSettings[] {
  const { secondary, crossed, regression, columns } = model;
  const pairs = (Array.isArray(model.dimensions[0]) ? model.dimensions : [model.dimensions]) as number[][];
  const wide = pairs.find((dimensions) => sum(dimensions) > columns.length);
  if (wide)
    throw new InputError(
      `In model.dimensions: ${wide.join(" + ")} dimensions do not fit in ${plural(columns.length, "column")}. Ask for fewer.`,
    );
  return valuesOf(model.primary).flatMap((primary) => {
    if (Array.isArray(secondary) && (crossed || secondary.length !== primary))
      throw new InputError(
        `In model.secondary: a list gives the subclusters of each primary cluster. Give ${crossed ? "one number for a crossed model" : `one number, or a list of ${primary}`}.`,
      );
    const branches = Array.isArray(secondary) ? secondary : range(primary).map(() => secondary);
    return pairs.map((dimensions) => ({
      branches,
      crossed,
      dimensions,
      regression,
      diagonal: model.structure === "diagonal",
    }));
  });
}

function nameOf({ branches, dimensions }: NestedSettings): string {
  return `${branches.length} primary, dimensions ${dimensions.join(" + ")}`;
}

const base = tableFamily<Options, NestedParameters, z.input<typeof schema>>({
  schema,
  takesMissingCells: true,
  plan(model, data, _method, table) {
    requireIndependent(data);
    const known = readKnown(model, table);
    const variants = settingsOf(model).map((settings): Variant<NestedParameters> => {
      checkKnown(known, levelCounts(settings), model.crossed, table);
      return {
        clusters: sum(settings.branches),
        structure: nameOf(settings),
        components: (workspace) => new NestedNormals(data, settings, known, workspace),
      };
    });
    return variantPlan(variants, data);
  },
  parameters(model, clusters) {
    const size = model.columns.length;
    const [primary, secondary] = levelCounts(settingsOf(model)[0]).map((most) =>
      numbers(clusters, count.max(most)).refine(
        (list) => new Set(list).size === most,
        `use each of the numbers 1 to ${most}.`,
      ),
    );
    return {
      ...momentSchemas(size, clusters),
      primary,
      secondary,
      rotation: orthonormal(matrix(size, size)),
    };
  },
  density: (_fitted, { means, covariances }, k) => new Normal(means[k], covariances[k]),
  extras({ options: model, structure }, estimates, { data, probabilities }) {
    const { weights, means, rotation } = estimates;
    const { dimensions } = settingsOf(model).find(
      (settings) => nameOf(settings) === structure,
    ) as NestedSettings;
    const rows = data.units.map((_unit, i) =>
      weights.map((_weight, k) => probabilities[k * data.units.length + i]),
    );
    const columnMeans = data.columns.map((_column, j) => means.map((mean) => mean[j]));
    // A missing cell stands at the mean of the row's clusters.
    const deviations = rows.map((shares, i) =>
      data.columns.map(
        (column, j) =>
          (Number.isNaN(column[i]) ? dot(shares, columnMeans[j]) : column[i]) - dot(weights, columnMeans[j]),
      ),
    );
    const levels = LEVELS.map((name, l) => {
      const axes = rotation.slice(l * dimensions[0]).slice(0, dimensions[l]);
      const { map: _map, ...memberships } = mergedMemberships(estimates[name], rows);
      return [
        name,
        { ...memberships, coordinates: deviations.map((row) => axes.map((axis) => dot(axis, row))) },
      ];
    });
    return Object.fromEntries(levels);
  },
  views(_fitted, _estimates, { result }: ViewRequest<Levels>): View[] {
    const panels = LEVELS.map((name) => {
      const { cluster, coordinates } = result[name];
      const flat = coordinates[0].length < 2;
      const points = {
        x: coordinates.map(([x]) => x),
        y: coordinates.map(([, y], i) => (flat ? i + 1 : y)),
        cluster,
      };
      return {
        title: `The ${name} clusters`,
        xLabel: `${name} axis 1`,
        yLabel: flat ? "row" : `${name} axis 2`,
        points,
      };
    });
    return [
      {
        type: "scatter",
        title: "The two clusterings",
        note: "Each is drawn in its own subspace, and colored by its own numbers.",
        panels,
      },
    ];
  },
});

/** Two clusterings at once, nested or crossed, each in a subspace of its own (Hou-Liu 2023, chapter 5). */
export const nested: typeof base = {
  ...base,
  scorer(fitted, table, request) {
    const scorer = (base.scorer as NonNullable<typeof base.scorer>)(fitted, table, request);
    const known = request.predict ? [] : readKnown(fitted.options, table);
    return {
      ...scorer,
      extras() {
        const found = scorer.extras?.() ?? {};
        const levels = LEVELS.map((name, l) => [
          name,
          { ...(found[name] as object), labels: known[l]?.labels },
        ]);
        return { ...found, ...Object.fromEntries(levels) };
      },
      logJoint(estimates, out) {
        scorer.logJoint(estimates, out);
        for (const [l, name] of LEVELS.entries())
          for (const [k, cluster] of estimates[name].entries())
            ruleOut(known[l], cluster - 1, 0, table.rows, out, k * table.rows);
      },
    };
  },
};
