import { range, toRows } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import { parse } from "../../core/schema.ts";
import type { Fitted, Quantity, SimulationRequest } from "../family.ts";
import { covarianceMatrix, numbers, perCluster } from "../shared/given-estimates.ts";
import { chainOfDraw, chainQuantities, checkHiddenEstimates } from "../shared/hidden-markov/chain.ts";
import type { HiddenEstimates } from "../shared/hidden-markov/model.ts";
import type { SeriesEncoding } from "../shared/hidden-markov/panel.ts";
import { covarianceStems, drawReader, quantitiesOf, readCovariance, type Stem } from "../shared/layout.ts";
import { covarianceRows, drawWeights, drawWishart, unfixedPriors } from "../shared/prior-draws.ts";
import { normalSampler } from "../shared/simulation.ts";
import type { Moments } from "../shared/table-data.ts";
import { Mechanism, type MissingParameters } from "./missingness.ts";
import type { Options } from "./options.ts";

export interface PanelParameters extends MissingParameters {
  /** States × columns. */
  readonly means: Matrix;
  readonly covariances: readonly Matrix[];
}

export type Estimates = HiddenEstimates<PanelParameters>;
export type FittedPanel = Fitted<Options, SeriesEncoding>;

/** Each row of the chain ~ Dirichlet; μ | Λ ~ N(center, (weight · Λ)⁻¹); Λ ~ Wishart(df, rate `scale`). */
export interface Priors {
  readonly transitions: { readonly concentration: number };
  readonly mean: { readonly center: number[]; readonly weight: number };
  readonly covariance: { readonly df: number; readonly scale: number[][] };
}

/** Without `moments` of the data, the options must give the center and the scale. */
export function resolvePriors({ priors = {}, columns }: Options, moments?: Moments): Priors {
  const size = columns.length;
  const { df = size + 2, scale = moments && toRows(moments.covariance, size, size) } =
    priors.covariance ?? {};
  const { weight = 0.01, center = moments && [...moments.means] } = priors.mean ?? {};
  if (!scale || !center) throw unfixedPriors("Give mean.center and covariance.scale.");
  if (df <= size - 1)
    throw new InputError(`In model.priors.covariance.df: with ${size} columns, give more than ${size - 1}.`);
  return {
    transitions: priors.transitions ?? { concentration: 1 },
    mean: { center: parse(numbers(size), center, "model.priors.mean.center"), weight },
    covariance: { df, scale: parse(covarianceMatrix(size), scale, "model.priors.covariance.scale") },
  };
}

export function drawPrior({ options, clusters }: FittedPanel, { random }: SimulationRequest): Estimates {
  const { transitions, mean, covariance } = resolvePriors(options);
  const dropout = options.dropout !== undefined;
  const steps = range(clusters).map(() =>
    drawWeights(random, clusters + Number(dropout), transitions.concentration),
  );
  const prior = { df: covariance.df, rate: Float64Array.from(covariance.scale.flat()) };
  const covariances = range(clusters).map(() => covarianceRows(drawWishart(random, prior)));
  return {
    initial: drawWeights(random, clusters, transitions.concentration),
    transitions: steps.map((row) => row.slice(0, clusters)),
    ...(dropout && { dropout: steps.map((row) => row[clusters]) }),
    means: covariances.map((rows) =>
      normalSampler(rows)(random).map((noise, j) => mean.center[j] + noise / Math.sqrt(mean.weight)),
    ),
    covariances,
  };
}

/** Means, standard deviations and correlations. The chain follows them in a draw. */
export function stemsOf(columns: readonly string[]): Stem[] {
  return [
    ...columns.map((name) => ({ name: `mean.${name}`, varies: true })),
    ...covarianceStems("", columns, true),
  ];
}

export function quantities({ options, clusters }: FittedPanel): Quantity[] {
  return [
    ...quantitiesOf(stemsOf(options.columns), clusters),
    ...chainQuantities(clusters, options.dropout !== undefined),
  ];
}

export function estimatesOfDraw(
  { options: { columns, dropout }, clusters }: FittedPanel,
  draw: Float64Array,
): Estimates {
  const read = drawReader(stemsOf(columns), clusters, draw);
  return {
    ...chainOfDraw(draw, clusters, dropout !== undefined),
    means: range(clusters).map((k) => columns.map((name) => read(`mean.${name}`)[k])),
    covariances: range(clusters).map((k) => readCovariance(read, "", columns, k)),
  };
}

export function checkEstimates(
  { options, encoding }: Omit<FittedPanel, "clusters">,
  given: unknown,
  place: string,
): Estimates {
  const size = options.columns.length;
  return checkHiddenEstimates<PanelParameters>(given, place, options.dropout !== undefined, (states) => ({
    means: perCluster(numbers(size), states),
    covariances: perCluster(covarianceMatrix(size), states),
    ...(options.missingness !== "mar" && new Mechanism(options, encoding.times).schema(states)),
  }));
}
