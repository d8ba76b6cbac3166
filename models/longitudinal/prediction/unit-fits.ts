import { range } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { marginalOf } from "../../../diagnostics/summary.ts";
import type { Table } from "../../../tables/table.ts";
import { isUnordered } from "../encoding.ts";
import type { CellResidual, UnitEffect } from "../outputs.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { levelScores, ResponseDistribution } from "../response.ts";
import { effectNames } from "../shape.ts";
import { EffectSampler, KEPT_STEPS } from "./effect-sampler.ts";
import type { Marginals } from "./marginals.ts";
import { type ObservedCells, observedCells, type ResidualDraw, residualsGiven } from "./residuals.ts";

interface Wanted {
  readonly effects: boolean;
  readonly residuals: boolean;
}

/** Each unit's random effects, and each observed cell's fitted values and residual, over the posterior. */
export class UnitFits {
  private readonly names: readonly string[];
  private readonly sampler: EffectSampler;
  private readonly observed: readonly ObservedCells[];
  /** By outcome and cell: the sums of the expected values, with the unit's effects and with none. */
  private readonly ownSums: readonly Float64Array[];
  private readonly clusterSums: readonly Float64Array[];
  /** For each kept step, every unit's effects in turn. Single precision halves the largest store of a prediction. */
  private readonly effectDraws: Float32Array[] = [];
  private drawn?: ResidualDraw;
  private count = 0;

  /** `repeats` is how often to draw under each set of estimates. */
  constructor(
    private readonly panel: Panel,
    private readonly table: Table,
    private readonly marginals: Marginals,
    private readonly random: Random,
    private readonly wanted: Wanted,
    private readonly repeats: number,
  ) {
    this.names = effectNames(panel.encoding);
    const streams = marginals.units.map((id) => random.split("effects", id));
    this.sampler = new EffectSampler(marginals, new Map(streams.entries()));
    this.observed = wanted.residuals ? observedCells(panel, table, marginals) : [];
    [this.ownSums, this.clusterSums] = range(2).map(() =>
      this.observed.map(({ observations }) => new Float64Array(observations.y.length)),
    );
  }

  /** Follows `Marginals.logJoint` with the same estimates. */
  observe(estimates: Estimates, probabilities: Float64Array): void {
    const { marginals, observed, random } = this;
    if (this.wanted.residuals)
      this.drawn ??= residualsGiven(marginals, observed, estimates, probabilities, random.split("residuals"));
    const distributions = range(this.panel.clusters).map((k) =>
      observed.map(({ outcome }) => new ResponseDistribution(outcome, estimates, k)),
    );
    for (const [k, own] of distributions.entries())
      this.addClusterMeans(own, probabilities.subarray(k * marginals.units.length));
    for (let repeat = 0; repeat < this.repeats; repeat++) {
      const steps = range(this.wanted.effects ? KEPT_STEPS : 0).map(
        () => new Float32Array(marginals.units.length * this.names.length),
      );
      this.sampler.draw(estimates, probabilities, (k) => (kept) => {
        if (this.wanted.effects) this.keepEffects(k, steps[kept]);
        this.addOwnMeans(k, distributions[k]);
      });
      this.effectDraws.push(...steps);
    }
    this.count++;
  }

  private addClusterMeans(distributions: readonly ResponseDistribution[], weights: Float64Array): void {
    const none = new Float64Array(this.names.length);
    for (const [r, cells] of this.observed.entries()) {
      cells.observations.unit.forEach((i, cell) => {
        if (weights[i] > 0)
          this.clusterSums[r][cell] += weights[i] * cells.fitted(distributions[r], cell, none);
      });
    }
  }

  private addOwnMeans(k: number, distributions: readonly ResponseDistribution[]): void {
    const { cluster, effects } = this.sampler;
    for (const [r, cells] of this.observed.entries()) {
      cells.observations.unit.forEach((i, cell) => {
        if (cluster[i] === k) this.ownSums[r][cell] += cells.fitted(distributions[r], cell, effects[i]);
      });
    }
  }

  private keepEffects(k: number, out: Float32Array): void {
    const { cluster, effects } = this.sampler;
    for (let i = 0; i < cluster.length; i++) if (cluster[i] === k) out.set(effects[i], i * this.names.length);
  }

  /** By unit, then effect. */
  effects(): UnitEffect[] | undefined {
    if (!this.wanted.effects) return undefined;
    const { names, effectDraws } = this;
    const values = new Float64Array(effectDraws.length);
    return this.marginals.units.flatMap((unit, i) =>
      names.map((effect, j) => {
        for (let step = 0; step < values.length; step++)
          values[step] = effectDraws[step][i * names.length + j];
        const { mean, sd, q025, q975 } = marginalOf(values);
        return { unit, effect, mean, sd, lower: q025, upper: q975 };
      }),
    );
  }

  /** By unit, then row, then outcome. */
  residuals(): CellResidual[] | undefined {
    const { time } = this.panel.options;
    const times = time === undefined ? undefined : this.table.numbers(time);
    const all = this.drawn?.outcomes.flatMap(({ outcome, observations: { rows, unit, y }, residuals }, r) => {
      const scores = isUnordered(outcome) ? [] : levelScores(outcome);
      const categorical = outcome.levels.length > 0;
      return Array.from(rows, (row, cell) => ({
        order: unit[cell] * this.table.rows + row,
        entry: {
          unit: this.marginals.units[unit[cell]],
          row: this.table.numberOf(row),
          time: times && !Number.isNaN(times[row]) ? times[row] : undefined,
          outcome: outcome.name,
          level: categorical ? outcome.levels[y[cell]] : undefined,
          observed: categorical ? scores.at(y[cell]) : y[cell],
          fitted: this.ownSums[r][cell] / (this.count * this.repeats * KEPT_STEPS),
          clusterFitted: this.clusterSums[r][cell] / this.count,
          residual: residuals[cell],
        },
      }));
    });
    return all?.sort((a, b) => a.order - b.order).map(({ entry }) => entry);
  }
}
