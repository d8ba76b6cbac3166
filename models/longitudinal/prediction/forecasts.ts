import { quantile, range, slices } from "../../../core/arrays.ts";
import { addScaled, dot } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import type { Table } from "../../../tables/table.ts";
import { responseValues } from "../../shared/reading/outcomes.ts";
import { filledIn, requiredColumns } from "../covariates.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import { isUnordered } from "../encoding.ts";
import { type Observations, observationsOf, type Stacked, stack } from "../observations.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { levelScores, ResponseDistribution } from "../response.ts";
import { shapeOf } from "../shape.ts";
import { EffectSampler, KEPT_STEPS } from "./effect-sampler.ts";
import type { Marginals } from "./marginals.ts";
import { type OriginalScale, onScale } from "./original-scale.ts";

/** The posterior predictive distribution of one outcome in one row. */
export interface Forecast {
  readonly unit: string;
  /** The row of the data, from 1. Absent for a time that was asked for. */
  readonly row?: number;
  readonly time?: number;
  readonly outcome: string;
  /** The expected value and a 95% prediction interval. A nominal outcome has neither. */
  readonly mean?: number;
  readonly lower?: number;
  readonly upper?: number;
  /** Where the response was undone: its column, and in place of the mean if the response is curved, the median. */
  readonly scale?: string;
  readonly median?: number;
  /** For a categorical outcome, the probability of each level. */
  readonly probabilities?: Readonly<Record<string, number>>;
  readonly draws?: readonly (number | string)[];
}

interface Targets {
  readonly outcome: OutcomeEncoding;
  readonly firstEffect: number;
  readonly observations: Observations;
  readonly stacked: Stacked;
  /** For each target: the sum of its expectations or level probabilities, and its predictive draws. */
  readonly sums: readonly Float64Array[];
  readonly draws: readonly number[][];
}

/**
 * Predicts every empty outcome cell from its unit's own history, by draws of its cluster and effects.
 * Each unit has a random stream of its own, so its forecasts are the same in any batch.
 */
export class Forecaster {
  /** Empty cells that cannot be predicted, because a covariate is missing too. */
  readonly skipped: number;
  private readonly targets: readonly Targets[];
  private readonly streams = new Map<number, Random>();
  private readonly sampler: EffectSampler;
  private count = 0;

  constructor(
    private readonly panel: Panel,
    private readonly table: Table,
    private readonly marginals: Marginals,
    random: Random,
    private readonly keepDraws: boolean,
  ) {
    const { grouping, units } = marginals;
    let [firstEffect, skipped] = [0, 0];
    this.targets = panel.encoding.outcomes.map((outcome) => {
      const y = responseValues(outcome, table);
      const filled = filledIn(table, requiredColumns(outcome));
      const observations = observationsOf(
        outcome,
        table,
        grouping,
        y,
        (row) => Number.isNaN(y[row]) && filled(row),
      );
      const count = observations.rows.length;
      const width = Math.max(outcome.levels.length, 1);
      for (const i of observations.unit)
        if (!this.streams.has(i)) this.streams.set(i, random.split(units[i]));
      const stacked = stack(outcome, observations, units.length);
      const targets = {
        outcome,
        firstEffect,
        observations,
        stacked,
        sums: slices(new Float64Array(count * width), count, width),
        draws: range(count).map(() => []),
      };
      firstEffect += shapeOf(outcome).effects;
      skipped += y.filter(Number.isNaN).length - count;
      return targets;
    });
    this.skipped = skipped;
    this.sampler = new EffectSampler(marginals, this.streams);
  }

  /** Follows `Marginals.logJoint` with the same estimates. */
  observe(estimates: Estimates, probabilities: Float64Array): void {
    this.sampler.draw(estimates, probabilities, (k) => {
      const distributions = this.targets.map(
        ({ outcome }) => new ResponseDistribution(outcome, estimates, k),
      );
      return () => {
        for (const [r, targets] of this.targets.entries()) this.record(targets, distributions[r], k);
      };
    });
    this.count += KEPT_STEPS;
  }

  private record(
    { outcome, firstEffect, observations, stacked, sums, draws }: Targets,
    distribution: ResponseDistribution,
    k: number,
  ): void {
    const categorical = outcome.levels.length > 0;
    observations.unit.forEach((i, index) => {
      if (this.sampler.cluster[i] !== k) return;
      distribution.locate(stacked, index, this.sampler.effects[i], firstEffect);
      if (categorical) addScaled(sums[index], 1, distribution.probabilities());
      else sums[index][0] += distribution.mean([]);
      const y = distribution.draw(this.streams.get(i) as Random);
      if (this.keepDraws || !categorical) draws[index].push(y);
    });
  }

  /** By unit, then row, then outcome. Rows from `givenRows` on were added for times that were asked for. */
  forecasts(givenRows: number, scales: ReadonlyMap<string, OriginalScale>): Forecast[] {
    const { time } = this.panel.options;
    const times = time === undefined ? undefined : this.table.numbers(time);
    const all = this.targets.flatMap(({ outcome, observations, sums, draws }) =>
      Array.from(observations.rows, (row, index) => ({
        order: observations.unit[index] * this.table.rows + row,
        forecast: {
          unit: this.marginals.units[observations.unit[index]],
          row: row < givenRows ? this.table.numberOf(row) : undefined,
          time: times && !Number.isNaN(times[row]) ? times[row] : undefined,
          outcome: outcome.name,
          ...describe(
            outcome,
            sums[index].map((total) => total / this.count),
            draws[index],
            scales.get(outcome.name),
          ),
          draws: this.keepDraws
            ? draws[index].map((y) =>
                outcome.levels.length > 0 ? outcome.levels[y] : (scales.get(outcome.name)?.undo(y) ?? y),
              )
            : undefined,
        },
      })),
    );
    return all.sort((a, b) => a.order - b.order).map(({ forecast }) => forecast);
  }
}

function describe(
  outcome: OutcomeEncoding,
  means: Float64Array,
  draws: readonly number[],
  scale?: OriginalScale,
): Partial<Forecast> {
  if (outcome.levels.length === 0) {
    const sorted = Float64Array.from(draws).sort();
    const [lower, median, upper] = [0.025, 0.5, 0.975].map((share) => quantile(sorted, share));
    if (!scale) return { mean: means[0], lower, upper };
    return onScale(scale, scale.center === "mean" ? means[0] : median, [lower, upper]);
  }
  const probabilities = Object.fromEntries(outcome.levels.map((level, k) => [level, means[k]]));
  if (isUnordered(outcome)) return { probabilities };
  const scores = levelScores(outcome);
  const levelAt = (share: number): number => {
    let below = 0;
    const reached = means.findIndex((probability) => {
      below += probability;
      return below >= share;
    });
    return scores.at(reached) as number;
  };
  return { mean: dot(scores, means), lower: levelAt(0.025), upper: levelAt(0.975), probabilities };
}
