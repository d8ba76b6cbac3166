import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { options, parse, positive } from "../../core/schema.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import {
  clustersIn,
  covarianceMatrix,
  mixtureWeights,
  numbers,
  perCluster,
} from "../shared/options/given-estimates.ts";
import { allOutcomes, hasCuts, hasThresholds, type OutcomeEncoding } from "./encoding.ts";
import { type Options, parameterVaries } from "./options.ts";
import { type Estimates, type Panel, reportedCoefficients } from "./parameters.ts";
import { effectNames, shapeOf } from "./shape.ts";

function depth(value: unknown): number {
  return Array.isArray(value) ? 1 + depth(value[0]) : 0;
}

/** One value for all the clusters, or a list with one each, which must be equal unless the parameter `varies`. */
function oneOrEach<Value>(
  each: z.ZodType<Value>,
  nesting: number,
  clusters: number,
  varies: boolean,
): z.ZodType<Value[]> {
  const spread = (given: unknown): unknown =>
    given === undefined || depth(given) > nesting ? given : range(clusters).map(() => given);
  const equal = (values: Value[]): boolean =>
    varies || values.every((value) => String(value) === String(values[0]));
  return z.preprocess(
    spread,
    perCluster(each, clusters).refine(equal, "the model shares this among the clusters. Give one value."),
  );
}

function increasing(length: number, above: number): z.ZodType<number[]> {
  const order = (values: number[]): boolean => values.every((value, k) => value > (values[k - 1] ?? above));
  return numbers(length).refine(
    order,
    above === 0 ? "give increasing, positive numbers." : "give increasing numbers.",
  );
}

function outcomeSchema(outcome: OutcomeEncoding, model: Options, clusters: number): z.ZodType {
  const shape = shapeOf(outcome);
  const terms = reportedCoefficients(outcome).map(({ term, position }) => [
    term,
    oneOrEach(z.number(), 0, clusters, position < shape.perCluster),
  ]);
  const further = lawOf(outcome).parameters.map((parameter) => [
    parameter.name,
    oneOrEach(
      parameter.domain === "positive" ? positive : z.number().min(0).lt(1),
      0,
      clusters,
      parameterVaries(model, parameter),
    ),
  ]);
  return options({
    beta: options(Object.fromEntries(terms)).prefault({}),
    ...Object.fromEntries(further),
    ...(hasCuts(outcome) && {
      cuts: oneOrEach(increasing(shape.thresholds + 1, -Infinity), 1, clusters, shape.thresholdsVary),
    }),
    ...(hasThresholds(outcome) && { thresholds: increasing(shape.thresholds, 0) }),
  });
}

/** Checks parameters in the shape of `estimates`. A value that is the same in every cluster may be written once. */
export function checkEstimates(
  { options: model, encoding }: Omit<Panel, "clusters">,
  given: unknown,
  place: string,
): Estimates {
  const clusters = clustersIn(given);
  const randomEffects = effectNames(encoding);
  const outcomes = allOutcomes(encoding).map((outcome) => [
    outcome.name,
    outcomeSchema(outcome, model, clusters),
  ]);
  const membership = encoding.membership?.columns.map(({ name }) => [name, numbers(clusters)]);
  const covariance = oneOrEach(
    covarianceMatrix(randomEffects.length),
    2,
    clusters,
    model.vary.includes("randomCovariance"),
  );
  const schema = options({
    weights: mixtureWeights.default([1]),
    outcomes: options(Object.fromEntries(outcomes)),
    randomEffects: z.array(z.string()).optional(),
    randomCovariance:
      randomEffects.length > 0
        ? covariance
        : z
            .unknown()
            .optional()
            .transform(() => range(clusters).map(() => [])),
    ...(membership && { membership: options(Object.fromEntries(membership)) }),
    profiles: z.unknown().optional(),
    oddsRatios: z.unknown().optional(),
    eventCurves: z.unknown().optional(),
    hazardRatios: z.unknown().optional(),
  });
  return { ...(parse(schema, given, place) as unknown as Estimates), randomEffects };
}
