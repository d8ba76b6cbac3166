import { range } from "../../core/arrays.ts";
import { identity } from "../../core/dense.ts";
import { InputError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { logSumExp } from "../../core/special.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { FreeParameter } from "../../priors/free-parameter.ts";
import type { Gamma } from "../../priors/gamma.ts";
import type { SimulationRequest } from "../family.ts";
import {
  covarianceRows,
  drawPerCluster,
  drawWeights,
  drawWishart,
  unfixedPriors,
} from "../shared/mixture/prior-draws.ts";
import { priorNumbers } from "../shared/options/laws.ts";
import { allOutcomes, hasCuts, hasThresholds, type OutcomeEncoding } from "./encoding.ts";
import { parameterVaries } from "./options.ts";
import { type Estimates, type OutcomeEstimates, type Panel, reportedCoefficients } from "./parameters.ts";
import { type Priors, resolvePriors, tiesCoefficients } from "./priors.ts";
import { effectNames, shapeOf } from "./shape.ts";
import { entersLate } from "./simulation.ts";

function fixedOrDrawn(random: Random, prior: number | Gamma): number {
  return typeof prior === "number" ? prior : random.gamma(prior.shape) / prior.rate;
}

function drawOutcome(
  random: Random,
  outcome: OutcomeEncoding,
  { options, clusters }: Panel,
  priors: Priors,
): OutcomeEstimates {
  const shape = shapeOf(outcome);
  const law = lawOf(outcome);
  const tied = tiesCoefficients(law, priors);
  const sigmaVaries = clusters > 1 && options.vary.includes("sigma");
  const rate = fixedOrDrawn(random, priors.precision.rate);
  const sigma = drawPerCluster(clusters, sigmaVaries, () =>
    Math.sqrt(rate / random.gamma(priors.precision.shape)),
  );
  const terms = reportedCoefficients(outcome).map(({ term, position }) => {
    const own = position < shape.perCluster;
    const spread = (k: number): number =>
      Math.sqrt(priors.beta.variance) * (tied && (own || !sigmaVaries) ? sigma[k] : 1);
    return [term, drawPerCluster(clusters, own, (k) => spread(k) * random.normal())];
  });
  const beta = Object.fromEntries(terms);
  const further = law.parameters.map((parameter) => {
    if (parameter.isScale) return [parameter.name, sigma];
    const free = new FreeParameter(parameter, priorNumbers(parameter, priors));
    return [
      parameter.name,
      drawPerCluster(clusters, parameterVaries(options, parameter), () => free.draw(random)),
    ];
  });
  if (!hasCuts(outcome) && !hasThresholds(outcome)) return { beta, ...Object.fromEntries(further) };
  // The difference of two Gumbel variables is logistic.
  const logistic = (count: number, scale: number): number[] =>
    range(count).map(() => scale * Math.log(random.exponential() / random.exponential()));
  const increasing = (values: number[]): number[] => values.sort((a, b) => a - b);
  if (hasCuts(outcome))
    return {
      beta,
      cuts: drawPerCluster(clusters, shape.thresholdsVary, () =>
        increasing(logistic(shape.thresholds + 1, priors.cuts.scale)),
      ),
    };
  const { scale } = priors.thresholds;
  if (scale === "flat") throw unfixedPriors("Give thresholds.scale a number.");
  return { beta, thresholds: increasing(logistic(shape.thresholds, scale).map(Math.abs)) };
}

/** With late entry the weights are those of a regression on an intercept: wₖ ∝ exp γₖ, with each γₖ normal. */
function drawLogitWeights(random: Random, clusters: number, variance: number): number[] {
  const logs = range(clusters).map(() => Math.sqrt(variance) * random.normal());
  return logs.map((log) => Math.exp(log - logSumExp(logs)));
}

/** Parameters drawn from the priors on the raw columns. */
export function drawPrior(panel: Panel, request: SimulationRequest): Estimates {
  const { random } = request;
  const { options, encoding, clusters } = panel;
  const randomEffects = effectNames(encoding);
  const priors = resolvePriors(options, encoding);
  if (priors.autoscale) throw unfixedPriors("Set autoscale to false.");
  if (encoding.membership)
    throw new InputError("In model.membership: a calibration takes weights that all units share. Remove it.");
  const unknotted = encoding.events?.find(
    ({ name, baseline }) => baseline === "piecewise" && !options.outcomes[name].knots,
  );
  if (unknotted)
    throw new InputError(
      `In model.outcomes.${unknotted.name}: a calibration needs periods that do not follow the data. Give "knots".`,
    );
  const { df, hyperDf, hyperScale } = priors.randomCovariance;
  const rate = drawWishart(random, { df: hyperDf, rate: identity(randomEffects.length, 1 / hyperScale) });
  return {
    weights: entersLate(panel, request)
      ? drawLogitWeights(random, clusters, priors.membership.variance)
      : drawWeights(random, clusters, fixedOrDrawn(random, priors.weights.concentration)),
    outcomes: Object.fromEntries(
      allOutcomes(encoding).map((outcome) => [outcome.name, drawOutcome(random, outcome, panel, priors)]),
    ),
    randomEffects,
    randomCovariance: drawPerCluster(clusters, options.vary.includes("randomCovariance"), () =>
      covarianceRows(drawWishart(random, { df, rate })),
    ),
  };
}
