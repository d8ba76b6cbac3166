import * as z from "zod";
import { range, variance } from "../../core/arrays.ts";
import { addScaled, dot } from "../../core/dense.ts";
import { InputError, quote } from "../../core/errors.ts";
import { MOST_CLUSTERS } from "../../core/limits.ts";
import { count, options, parse, positive } from "../../core/schema.ts";
import type { Design } from "../../tables/formula/design.ts";
import type { Table } from "../../tables/table.ts";
import type { BlockFamily } from "../family.ts";
import { type MixtureEstimates, MixtureModel } from "../shared/mixture/model.ts";
import { TRUE_CLUSTER } from "../shared/mixture/simulation.ts";
import { oneOrList, valuesOf } from "../shared/options/choices.ts";
import { candidatesOf } from "../shared/options/clusters.ts";
import { clustersIn, mixtureWeights, numbers, perCluster } from "../shared/options/given-estimates.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import {
  covariatesOf,
  encodePredictors,
  hasIntercept,
  learnPredictors,
  predictorColumns,
  regressionOptions,
  requireIdentified,
  responseOf,
  simulateResponses,
} from "../shared/reading/regression-data.ts";
import { readTableData, tableOptions, type UnitFacts } from "../shared/reading/table-data.ts";
import { combineNearest } from "./combining.ts";
import { HyperbolicLines, type LineParameters, shapeOf } from "./components.ts";
import { Hyperbolic } from "./distribution.ts";

const { caseWeights, labels, merge } = tableOptions;

const schema = options({
  type: z.literal("hyperbolic-regression"),
  ...regressionOptions,
  clusters: oneOrList(count.max(MOST_CLUSTERS)),
  combine: z
    .union([z.boolean(), count.max(MOST_CLUSTERS)], {
      error: "give true, or the number of clusters to go down to.",
    })
    .optional(),
  caseWeights,
  labels,
  merge,
})
  .refine(
    ({ combine, labels }) => !combine || !labels,
    'clusters with known labels cannot be combined. Remove "combine" or "labels".',
  )
  .refine(
    ({ combine, clusters }) => typeof combine !== "number" || combine <= Math.min(...valuesOf(clusters)),
    '"combine" is more than "clusters". Lower it.',
  );

type Options = z.output<typeof schema>;
type Estimates = MixtureEstimates<LineParameters>;

function factsOf(model: Pick<Options, "caseWeights" | "labels">, table: Table): UnitFacts {
  return readTableData({ ...model, columns: [] }, table);
}

/** Each cluster's line at every row, and its error. */
function linesOf(
  design: Design,
  estimates: Estimates,
  table: Table,
): { location: Float64Array; error: Hyperbolic }[] {
  const columns = predictorColumns(design, table);
  return estimates.coefficients.map((line, k) => {
    const location = new Float64Array(table.rows);
    for (const [j, column] of columns.entries()) addScaled(location, line[j], column);
    return { location, error: new Hyperbolic(shapeOf(estimates, k)) };
  });
}

/** Mixtures of regressions with generalized hyperbolic errors (Kim 2022, chapter 6). */
export const hyperbolicRegression: BlockFamily<Options, Design, Estimates, z.input<typeof schema>> = {
  schema,
  methods: () => ["em"],
  prepare(model, table) {
    const design = learnPredictors(model.predictors, table);
    const predictors = predictorColumns(design, table);
    const response = responseOf(model.response, table);
    requireIdentified(design, predictors);
    if (!(variance(response) > 0))
      throw new InputError(
        `In model.response: ${quote(model.response)} is constant, so there is nothing to explain. Name another.`,
      );
    const data = {
      terms: design.columns.map(({ name }) => name),
      intercept: hasIntercept(design),
      predictors,
      response,
    };
    const facts = factsOf(model, table);
    const target = typeof model.combine === "number" ? model.combine : undefined;
    return {
      options: model,
      encoding: design,
      units: facts.units,
      clusterLabels: facts.clusterLabels,
      candidates: candidatesOf(model.clusters, table.rows, undefined, facts.clusterLabels),
      warnings: [],
      features: () => [response, ...predictors.filter((column) => variance(column) > 0)],
      build: (candidate, workspace) =>
        new MixtureModel(new HyperbolicLines(data, candidate.clusters), facts, candidate, workspace),
      combining: model.combine ? { target, next: (estimates) => combineNearest(data, estimates) } : undefined,
    };
  },
  checkEstimates({ encoding }, given, place) {
    const clusters = clustersIn(given);
    const shape = options({
      weights: mixtureWeights,
      terms: z.array(z.string()).optional(),
      coefficients: perCluster(numbers(encoding.columns.length), clusters),
      skewness: numbers(clusters),
      variances: numbers(clusters, positive),
      concentrations: numbers(clusters, positive),
      indices: numbers(clusters, z.number().min(-100).max(100)),
    });
    return parse(shape, given, place);
  },
  scorer({ options: model, encoding }, table, request) {
    parsePredictOptions(request, {});
    const { predict } = request;
    const response = responseOf(model.response, table, !!predict);
    let lines: ReturnType<typeof linesOf> = [];
    let expected = {};
    return {
      ...factsOf(predict ? {} : model, table),
      logJoint(estimates, out) {
        lines = linesOf(encoding, estimates, table);
        lines.forEach(({ location, error }, k) => {
          for (const [i, y] of response.entries())
            out[k * table.rows + i] =
              Math.log(estimates.weights[k]) + (Number.isNaN(y) ? 0 : error.logDensity(y - location[i]));
        });
      },
      observe({ weights }) {
        const byCluster = range(predict ? table.rows : 0).map((i) =>
          lines.map(({ location, error }) => location[i] + error.mean),
        );
        if (predict)
          expected = { expected: byCluster.map((row) => dot(row, weights)), expectedByCluster: byCluster };
      },
      extras: () => expected,
    };
  },
  contrasts: ({ encoding }, { coefficients }) =>
    encoding.columns.map(({ name }, j) => ({
      name,
      values: coefficients.map((line) => line[j]),
      strength: -j,
    })),
  simulation: {
    encode: encodePredictors,
    draw({ options: model, encoding }, estimates, request) {
      const lines = linesOf(encoding, estimates, covariatesOf(request));
      return simulateResponses(encoding, request, (row) => {
        const k = request.random.categorical(estimates.weights);
        return {
          [model.response]: lines[k].location[row] + lines[k].error.draw(request.random),
          [TRUE_CLUSTER]: k + 1,
        };
      });
    },
  },
  views({ options: model, encoding }, estimates, { table, cluster }) {
    const y = responseOf(model.response, table);
    const predictors = predictorColumns(encoding, table);
    const lines = linesOf(encoding, estimates, table).map(({ location, error }) =>
      location.map((value) => value + error.mean),
    );
    const own = y.map((_, i) => lines[(cluster?.[i] ?? 1) - 1][i]);
    const varying = range(predictors.length).slice(Number(hasIntercept(encoding)));
    const panels = varying.slice(0, 5).map((j) => {
      const x = predictors[j];
      const ends = [-1, 1].map((side) =>
        x.reduce((best, value, i) => (side * value > side * x[best] ? i : best), 0),
      );
      const curves = lines.map((line, k) => ({
        cluster: k + 1,
        x: ends.map((i) => x[i]),
        y: ends.map((i) => line[i]),
      }));
      return {
        xLabel: encoding.columns[j].name,
        yLabel: model.response,
        points: { x, y, cluster },
        curves: varying.length > 1 ? [] : curves,
      };
    });
    const residuals = {
      xLabel: "expected in its cluster",
      yLabel: "residual",
      points: { x: own, y: y.map((value, i) => value - own[i]), cluster },
    };
    return [
      {
        type: "scatter",
        title: "The regressions",
        note: "A line is its cluster's expected response, the error's mean included.",
        panels: [...panels, residuals],
      },
    ];
  },
};
