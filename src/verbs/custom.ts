// What the library offers for declaring a model, and for looking at one before it is fitted.

import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { MOST_UNITS } from "../../core/limits.ts";
import { Random } from "../../core/random.ts";
import { count, options as optionsOf, parse } from "../../core/schema.ts";
import type { Nested } from "../../core/tensor.ts";
import type { CustomModel } from "../../models/custom/definition.ts";
import { buildGraph } from "../../models/custom/graph/build.ts";
import type { Graph } from "../../models/custom/graph/graph.ts";
import { Network } from "../../models/custom/graph/network.ts";
import { describeUpdates, type PlanLine, planUpdates } from "../../models/custom/plan.ts";
import { drawForward, valuesAt } from "../../models/custom/simulation.ts";
import type { Data } from "../../tables/input.ts";
import { type Values, valuesTable } from "../../tables/values.ts";
import { drawSeed, seedSchema } from "../spec/spec.ts";

export {
  bernoulli,
  beta,
  binomial,
  categorical,
  cauchy,
  type Distribution,
  dirichlet,
  exponential,
  flat,
  gamma,
  halfCauchy,
  halfNormal,
  inverseGamma,
  laplace,
  lkj,
  logNormal,
  markovChain,
  matrixNormal,
  multinomial,
  multivariateNormal,
  negativeBinomial,
  normal,
  normalWishart,
  type Operand,
  orderedLogistic,
  poisson,
  type ScalarDistribution,
  studentT,
  uniform,
  weibull,
  wishart,
} from "../../distributions/declared/public.ts";
export {
  type CustomModel,
  defineModel,
  type LatentOptions,
  type ModelBuilder,
} from "../../models/custom/definition.ts";
export type { Expression } from "../../models/custom/graph/expression.ts";
export type { OwnUpdate, UpdateContext } from "../../models/custom/updates/own.ts";

function graphOf(model: CustomModel, data: Data | Values, generative: boolean): Graph {
  if (typeof model?.define === "function") return buildGraph(model.define, valuesTable(data), { generative });
  throw new InputError("Give what defineModel returned. If it is in a module, import that.");
}

/**
 * The updates that `mcmc` would use, in order.
 *
 * @example
 * console.table(planOf(model, data));
 */
export function planOf(model: CustomModel, data: Data | Values): PlanLine[] {
  const network = new Network(graphOf(model, data, false), false);
  return describeUpdates(planUpdates({ network, x: network.x }), network);
}

interface PriorPredictiveOptions {
  /** Default 1000. */
  readonly draws?: number;
  /** Default: a new one each time. */
  readonly seed?: number;
}

const priorOptions = optionsOf({ draws: count.max(MOST_UNITS).default(1000), seed: seedSchema.optional() });

/**
 * Independent draws of everything that the model names, observations included, from the prior. The data give
 * sizes and covariates; of what is observed, only the shape is used.
 */
export function priorPredictive(
  model: CustomModel,
  data: Data | Values,
  options: PriorPredictiveOptions = {},
): Record<string, Nested<number>>[] {
  const { draws, seed = drawSeed() } = parse(priorOptions, options, "the options of priorPredictive");
  const graph = graphOf(model, data, true);
  const random = new Random(seed, "prior predictive");
  return range(draws).map(() => valuesAt(graph, drawForward(graph, random)));
}
