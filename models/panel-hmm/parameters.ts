import { range } from "../../core/arrays.ts";
import type { Fitted, Quantity, SimulationRequest } from "../family.ts";
import { chainOfDraw, chainQuantities, checkHiddenEstimates } from "../shared/hidden-markov/chain.ts";
import type { HiddenEstimates } from "../shared/hidden-markov/model.ts";
import type { SeriesEncoding } from "../shared/hidden-markov/panel.ts";
import { drawReader, quantitiesOf } from "../shared/mixture/layout.ts";
import { covarianceRows, drawWeights, drawWishart } from "../shared/mixture/prior-draws.ts";
import type { NormalMoments } from "../shared/normal/moments.ts";
import { momentSchemas, momentStems, readMoments } from "../shared/normal/moments.ts";
import type { NormalPrior } from "../shared/normal/prior.ts";
import { drawMeans, resolveNormalPrior, wishartOf } from "../shared/normal/prior.ts";
import type { Moments } from "../shared/reading/table-data.ts";
import type { MissingParameters } from "./mechanism.ts";
import { Mechanism } from "./mechanism.ts";
import type { Options } from "./options.ts";

export type PanelParameters = NormalMoments & MissingParameters;

export type Estimates = HiddenEstimates<PanelParameters>;
export type FittedPanel = Fitted<Options, SeriesEncoding>;

export interface Priors extends NormalPrior {
  /** Of the Dirichlet prior on each row of the chain. */
  readonly transitions: { readonly concentration: number };
}

export function resolvePriors({ priors = {}, columns }: Options, moments?: Moments): Priors {
  return {
    transitions: priors.transitions ?? { concentration: 1 },
    ...resolveNormalPrior(priors, columns.length, moments),
  };
}

export function drawPrior({ options, clusters }: FittedPanel, { random }: SimulationRequest): Estimates {
  const priors = resolvePriors(options);
  const { transitions } = priors;
  const dropout = options.dropout !== undefined;
  const steps = range(clusters).map(() =>
    drawWeights(random, clusters + Number(dropout), transitions.concentration),
  );

  const covariances = range(clusters).map(() => covarianceRows(drawWishart(random, wishartOf(priors))));
  return {
    initial: drawWeights(random, clusters, transitions.concentration),
    transitions: steps.map((row) => row.slice(0, clusters)),
    ...(dropout && { dropout: steps.map((row) => row[clusters]) }),
    means: drawMeans(random, priors, covariances),
    covariances,
  };
}

/** The chain comes last in a draw. */
export function quantities({ options, clusters }: FittedPanel): Quantity[] {
  return [
    ...quantitiesOf(momentStems(options.columns), clusters),
    ...chainQuantities(clusters, options.dropout !== undefined),
  ];
}

export function estimatesOfDraw(
  { options: { columns, dropout }, clusters }: FittedPanel,
  draw: Float64Array,
): Estimates {
  const read = drawReader(momentStems(columns), clusters, draw);
  return {
    ...chainOfDraw(draw, clusters, dropout !== undefined),
    ...readMoments(read, columns, clusters),
  };
}

export function checkEstimates(
  { options, encoding }: Omit<FittedPanel, "clusters">,
  given: unknown,
  place: string,
): Estimates {
  const size = options.columns.length;
  return checkHiddenEstimates<PanelParameters>(given, place, options.dropout !== undefined, (states) => ({
    ...momentSchemas(size, states),
    ...(options.missingness !== "mar" && new Mechanism(options, encoding.times).schema(states)),
  }));
}
