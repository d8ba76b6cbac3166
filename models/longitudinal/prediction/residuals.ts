import { range } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { quantileResidual } from "../../../distributions/outcome/residual.ts";
import { Labels } from "../../../priors/categorical.ts";
import type { Table } from "../../../tables/table.ts";
import { responseValues } from "../../shared/reading/outcomes.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import { type Observations, observationsOf, type Stacked, stack } from "../observations.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { levelScores, ResponseDistribution } from "../response.ts";
import { shapeOf } from "../shape.ts";
import { EffectSampler } from "./effect-sampler.ts";
import { Marginals } from "./marginals.ts";

/** One outcome's observed cells, sorted by unit. */
export class ObservedCells {
  readonly observations: Observations;
  private readonly stacked: Stacked;
  private readonly scores: readonly number[];

  constructor(
    readonly outcome: OutcomeEncoding,
    /** Where the outcome's effects begin among a unit's. */
    readonly firstEffect: number,
    table: Table,
    { grouping, units }: Marginals,
  ) {
    this.observations = observationsOf(outcome, table, grouping, responseValues(outcome, table));
    this.stacked = stack(outcome, this.observations, units.length);
    this.scores = levelScores(outcome);
  }

  /** The cell's expected value under these effects; for unordered levels, the probability of the one observed. */
  fitted(distribution: ResponseDistribution, cell: number, effects: Float64Array): number {
    distribution.locate(this.stacked, cell, effects, this.firstEffect);
    return distribution.law.categories?.ordered === false
      ? distribution.probabilities()[this.observations.y[cell]]
      : distribution.mean(this.scores);
  }

  residual(distribution: ResponseDistribution, cell: number, effects: Float64Array, uniform: number): number {
    const { law, given } = distribution.locate(this.stacked, cell, effects, this.firstEffect);
    return quantileResidual(law, this.observations.y[cell], given, uniform);
  }
}

export function observedCells({ encoding }: Panel, table: Table, marginals: Marginals): ObservedCells[] {
  let firstEffect = 0;
  return encoding.outcomes.map((outcome) => {
    const cells = new ObservedCells(outcome, firstEffect, table, marginals);
    firstEffect += shapeOf(outcome).effects;
    return cells;
  });
}

/** One draw of all units' clusters and effects given their outcomes, and what follows for each observed cell. */
export interface ResidualDraw {
  readonly units: readonly string[];
  /** By unit: its cluster, from 0, and its effects in the order of `effectNames`. */
  readonly cluster: Int32Array;
  readonly effects: readonly Float64Array[];
  /** `fitted` and `residuals` have an entry for each of the `observations`. */
  readonly outcomes: readonly {
    readonly outcome: OutcomeEncoding;
    readonly firstEffect: number;
    readonly observations: Observations;
    readonly fitted: Float64Array;
    readonly residuals: Float64Array;
  }[];
}

/**
 * A draw from the posterior is distributed as the true clusters and effects are, jointly with the data. So under the
 * right model these residuals are independent and standard normal, which those about shrunken means are not.
 * Follows `Marginals.logJoint` with the same estimates.
 */
export function residualsGiven(
  marginals: Marginals,
  observed: readonly ObservedCells[],
  estimates: Estimates,
  probabilities: Float64Array,
  random: Random,
): ResidualDraw {
  const { units, clusters } = marginals;
  const streams = units.map((id) => random.split(id));
  const sampler = new EffectSampler(marginals, new Map(streams.entries()));
  sampler.draw(estimates, probabilities);
  const { cluster, effects } = sampler;
  const outcomes = observed.map((cells) => {
    const { outcome, firstEffect, observations } = cells;
    const byCluster = range(clusters.length).map((k) => new ResponseDistribution(outcome, estimates, k));
    const fitted = Float64Array.from(observations.unit, (i, cell) =>
      cells.fitted(byCluster[cluster[i]], cell, effects[i]),
    );
    const residuals = Float64Array.from(observations.unit, (i, cell) =>
      cells.residual(byCluster[cluster[i]], cell, effects[i], streams[i].uniform()),
    );
    return { outcome, firstEffect, observations, fitted, residuals };
  });
  return { units, cluster, effects, outcomes };
}

/** The same from a table alone. `nodes` is as in `Marginals`, and matters only for the clusters' probabilities. */
export function drawResiduals(
  panel: Panel,
  table: Table,
  estimates: Estimates,
  random: Random,
  nodes?: number,
): ResidualDraw {
  return withHeap((heap) => {
    const marginals = new Marginals(panel, table, heap, panel.clusters === 1 ? 1 : nodes);
    const labels = new Labels(heap, marginals.units.length, panel.clusters);
    marginals.logJoint(estimates, labels.probabilities);
    labels.normalize(panel.clusters);
    const observed = observedCells(panel, table, marginals);
    return residualsGiven(marginals, observed, estimates, labels.probabilities, random);
  });
}
