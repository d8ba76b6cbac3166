import { range, slices, sum } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { Shard } from "./shard.ts";
import { UnitFactors } from "./unit-factors.ts";

/** Where a cluster's sums begin: its expected size, Σ p (m mᵀ + A⁻¹), and each outcome's gradient in β. */
export const [SIZE, SCATTER] = [0, 1];

/**
 * The likelihood of one shard's units when every outcome is normal, with effects and labels summed out. In a cluster,
 * with the residuals r = y − offset − Xβ and their precisions T, a unit's effects are N(m, A⁻¹), where
 *
 *   A = Ω + ZᵀTZ,   m = A⁻¹ZᵀTr,   2 log f = log |Ω| − log |A| + log |T| − rᵀTr + mᵀA m
 *
 * The gradient is that of the complete data, averaged over those and the labels' probabilities p.
 */
export class MarginalShard {
  private readonly factors: readonly UnitFactors[];
  /** By outcome: each unit's number of rows, and the lower triangle of its ZᵀZ. */
  private readonly designs: readonly {
    readonly rows: Float64Array;
    readonly gram: readonly (readonly Float64Array[])[];
  }[];
  /** By cluster: m, as columns of units, and by outcome, −r. */
  private readonly means: readonly Float64Array[];
  private readonly meanColumns: readonly (readonly Float64Array[])[];
  private readonly misfits: readonly (readonly Float64Array[])[];
  private readonly logDensities: readonly Float64Array[];
  private readonly logScales: Float64Array;
  private readonly columns: readonly Float64Array[];
  private readonly perUnit: Float64Array;
  private readonly factor: Float64Array;

  /** With `alike`, the clusters share Ω and T. */
  constructor(
    private readonly heap: Heap,
    private readonly shard: Shard,
    alike: boolean,
  ) {
    const { units, outcomes, effects, grouping, labels } = shard;
    const clusters = range(grouping.clusters);
    this.factors = (alike ? [0] : clusters).map(() => new UnitFactors(effects.size, units));
    this.designs = outcomes.map(({ byUnit: { random, unit } }) => {
      const byUnit = (term: (row: number) => number): Float64Array => {
        const sums = new Float64Array(units);
        for (const [row, i] of unit.entries()) sums[i] += term(row);
        return sums;
      };
      return {
        rows: byUnit(() => 1),
        gram: random.map((z, a) =>
          random.slice(0, a + 1).map((other) => byUnit((row) => z[row] * other[row])),
        ),
      };
    });
    this.means = clusters.map(() => heap.floats(effects.size * units));
    this.meanColumns = this.means.map((means) => slices(means, effects.size, units));
    this.misfits = clusters.map(() => outcomes.map(({ byUnit }) => heap.floats(byUnit.count)));
    this.logDensities = slices(labels.probabilities, clusters.length, units);
    this.logScales = new Float64Array(units);
    this.columns = range(effects.size).map(() => new Float64Array(units));
    this.perUnit = heap.floats(units);
    this.factor = new Float64Array(effects.size * effects.size);
  }

  /** Leaves the labels' probabilities in the shard, and returns the log-likelihood. `addLogPrior` adds log wₖ. */
  weigh(addLogPrior: (k: number, shard: Shard) => void): number {
    for (let k = 0; k < this.means.length; k++) {
      if (k < this.factors.length) this.factorize(k);
      this.weighCluster(k);
      addLogPrior(k, this.shard);
    }
    return this.shard.labels.softmax(this.means.length);
  }

  /** Adds each cluster's sums, `width` apart. Follows `weigh`. */
  addSums(sums: Float64Array, width: number): void {
    const { shard, columns, perUnit } = this;
    const { kernels } = this.heap;
    const { size, units } = shard.effects;
    for (let k = 0; k < this.means.length; k++) {
      const p = this.logDensities[k];
      const scatter = k * width + SCATTER;
      sums[k * width + SIZE] += kernels.sumOf(at(p), units);
      kernels.addGram(at(this.means[k]), units, size, units, at(p), at(sums, scatter), size);
      const weights = this.factors.length > 1 ? p : perUnit.fill(1);
      for (let b = 0; b < size && k < this.factors.length; b++) {
        for (let a = b; a < size; a++) columns[a].fill(0);
        columns[b].set(weights);
        this.factors[k].solveLower(columns, b);
        this.factors[k].solveUpper(columns, b);
        for (let a = b; a < size; a++) sums[scatter + a * size + b] += sum(columns[a]);
      }
      for (let r = 0, slope = scatter + size * size; r < shard.outcomes.length; r++) {
        const { byUnit, outcome, shape, bench } = shard.outcomes[r];
        const { trial, scratch } = bench;
        for (let i = 0; i < units; i++) perUnit[i] = -outcome.precisions[k] * p[i];
        byUnit.addEffects(this.means[k], outcome.firstEffect, units, this.misfits[k][r], trial);
        kernels.addGathered(at(perUnit), byUnit.unit.byteOffset, at(trial), 0, at(scratch), byUnit.count);
        kernels.addDots(
          at(byUnit.fixed),
          byUnit.stride,
          shape.coefficients,
          byUnit.count,
          at(scratch),
          at(sums, slope),
        );
        slope += shape.coefficients;
      }
    }
  }

  /** Draws the labels, and the effects given them. Follows `weigh`. */
  draw(random: Random): void {
    const { shard, columns, factors, meanColumns } = this;
    const { labels, effects, units } = shard;
    labels.draw(random, meanColumns.length);
    for (let k = 0; k < factors.length; k++) {
      const isOwn = (i: number): boolean => factors.length === 1 || labels.values[i] === k;
      for (const column of columns)
        for (let i = 0; i < units; i++) column[i] = isOwn(i) ? random.normal() : 0;
      factors[k].solveUpper(columns);
      for (let a = 0; a < columns.length; a++)
        for (let i = 0; i < units; i++)
          if (isOwn(i)) effects.columns[a][i] = meanColumns[labels.values[i]][a][i] + columns[a][i];
    }
    shard.regroup();
  }

  /** Factorizes A, and sets `logScales` to (log |Ω| − log |A| + log |T|)/2. */
  private factorize(k: number): void {
    const { shard, logScales } = this;
    const { entries } = this.factors[k];
    const { covariance, size } = shard.effects;
    for (let a = 0; a < size; a++)
      for (let b = 0; b <= a; b++) entries[a][b].fill(covariance.precisions[k][a * size + b]);
    for (let r = 0; r < shard.outcomes.length; r++) {
      const { firstEffect, precisions } = shard.outcomes[r].outcome;
      const { gram } = this.designs[r];
      for (let a = 0; a < gram.length; a++)
        for (let b = 0; b <= a; b++)
          addScaled(entries[firstEffect + a][firstEffect + b], precisions[k], gram[a][b]);
    }
    this.factors[k].factorize();
    this.factors[k].writeLogScales(logScales);
    const constant = covariance.factorize(k, this.factor) / 2;
    for (let i = 0; i < logScales.length; i++) logScales[i] += constant;
    for (let r = 0; r < shard.outcomes.length; r++)
      addScaled(logScales, Math.log(shard.outcomes[r].outcome.precisions[k]) / 2, this.designs[r].rows);
  }

  private weighCluster(k: number): void {
    const { shard } = this;
    const { kernels } = this.heap;
    const [out, means] = [this.logDensities[k], this.meanColumns[k]];
    out.set(this.logScales);
    this.means[k].fill(0);
    for (let r = 0; r < shard.outcomes.length; r++) {
      const { byUnit, outcome, bench } = shard.outcomes[r];
      const { y, count, unit, random } = byUnit;
      const { trial: pulls, scratch } = bench;
      const misfits = this.misfits[k][r];
      const precision = outcome.precisions[k];
      byUnit.predict(at(outcome.parameters[k]), misfits);
      for (let row = 0; row < count; row++) {
        const misfit = misfits[row] - y[row];
        misfits[row] = misfit;
        pulls[row] = -precision * misfit;
        scratch[row] = -0.5 * precision * misfit * misfit;
      }
      kernels.addScattered(at(scratch), unit.byteOffset, at(out), count);
      for (let j = 0; j < random.length; j++) {
        kernels.multiplyEach(at(pulls), at(random[j]), at(scratch), count);
        kernels.addScattered(at(scratch), unit.byteOffset, at(means[outcome.firstEffect + j]), count);
      }
    }
    const factors = this.factors[Math.min(k, this.factors.length - 1)];
    factors.solveLower(means);
    for (const column of means) for (let i = 0; i < out.length; i++) out[i] += 0.5 * column[i] * column[i];
    factors.solveUpper(means);
  }
}
