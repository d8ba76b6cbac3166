import { slices } from "../../../core/arrays.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { Centering } from "./centering.ts";
import type { RandomEffects } from "./effects.ts";

/**
 * The density of each unit under each cluster, for moves of the labels. A label cannot change while its
 * unit's random effects stay: they were drawn to suit it. So the partially centered effects cᵢ = bᵢ + Pᵢβ
 * stay instead, and bᵢ changes with the cluster, a shift with Jacobian 1:
 *
 *   fₖ(yᵢ, cᵢ) = p(yᵢ | η = offset + (X − ZPᵢ)βₖ + Zcᵢ) · N(cᵢ − Pᵢβₖ; 0, Ωₖ⁻¹)
 */
export class Allocation {
  /** c, and Pβ or b under one cluster: a column of units per effect. */
  private readonly held: Float64Array;
  private readonly shifted: Float64Array;
  private readonly factor: Float64Array;
  private readonly negated: readonly Float64Array[];

  constructor(
    private readonly heap: Heap,
    private readonly centerings: readonly Centering[],
    private readonly effects: RandomEffects,
    private readonly labels: Int32Array,
  ) {
    [this.held, this.shifted] = slices(heap.floats(2 * effects.values.length), 2, effects.values.length);
    this.factor = heap.floats(effects.size ** 2);
    this.negated = centerings.map(({ rows }) => heap.floats(rows.shape.perCluster));
  }

  /** Computes c from the current state, and leaves in each outcome's `eta` the part of η that no label changes. */
  hold(): void {
    const { effects, held } = this;
    this.addShifts(effects.values, 1, held);
    for (const { rows } of this.centerings) {
      const { outcome, byUnit, eta, shape } = rows;
      byUnit.addEffects(held, outcome.firstEffect, effects.units, byUnit.offset, eta);
      const common = at(byUnit.fixed, shape.perCluster * byUnit.stride);
      const beta = at(outcome.parameters[0], shape.thresholds + shape.perCluster);
      this.heap.kernels.combine(
        common,
        byUnit.stride,
        shape.coefficients - shape.perCluster,
        byUnit.count,
        beta,
        at(eta),
        at(eta),
      );
    }
  }

  /** Writes log fₖ(yᵢ, cᵢ) for every unit, up to a constant, from `out[offset]` on. Follows `hold`. */
  logDensities(k: number, out: Float64Array, offset: number): void {
    const { effects, factor, shifted } = this;
    const { kernels } = this.heap;
    const { units, size } = effects;
    const target = at(out, offset);
    for (let r = 0; r < this.centerings.length; r++) {
      const centering = this.centerings[r];
      const { outcome } = centering.rows;
      const { shape } = outcome;
      const negated = this.negated[r];
      for (let j = 0; j < shape.perCluster; j++) negated[j] = -outcome.parameters[k][shape.thresholds + j];
      for (let j = 0; j < shape.effects; j++) {
        const column = (outcome.firstEffect + j) * units;
        const loadings = at(centering.loadings, j * shape.coefficients * units);
        kernels.combine(
          loadings,
          units,
          shape.perCluster,
          units,
          at(negated),
          at(this.held, column),
          at(shifted, column),
        );
      }
    }
    const constant = effects.covariance.factorize(k, factor) / 2;
    kernels.quadraticForms(at(shifted), units, size, units, at(factor), size, constant, -0.5, target);
    for (const { rows } of this.centerings) {
      const { outcome, byUnit, shape } = rows;
      const { likelihood, trial } = rows.bench;
      const beta = at(outcome.parameters[k], shape.thresholds);
      kernels.combine(
        at(byUnit.centered),
        byUnit.stride,
        shape.perCluster,
        byUnit.count,
        beta,
        at(rows.eta),
        at(trial),
      );
      outcome.configure(likelihood, k);
      likelihood.evaluate(byUnit, trial, 0, byUnit.count);
      kernels.addScattered(at(likelihood.logLik), byUnit.unit.byteOffset, target, byUnit.count);
    }
  }

  /** Sets b from c under the current labels and parameters. */
  release(): void {
    this.addShifts(this.held, -1, this.effects.values);
  }

  /** out = base + sign · Pᵢβ, over the coefficients of each unit's own cluster. The common ones cancel. */
  private addShifts(base: Float64Array, sign: number, out: Float64Array): void {
    const { labels } = this;
    const { units } = this.effects;
    for (const { rows, loadings } of this.centerings) {
      const { outcome } = rows;
      const { effects, coefficients, perCluster, thresholds } = outcome.shape;
      for (let j = 0; j < effects; j++) {
        const column = (outcome.firstEffect + j) * units;
        for (let i = 0; i < units; i++) {
          const parameters = outcome.parameters[labels[i]];
          let shift = 0;
          for (let k = 0; k < perCluster; k++)
            shift += loadings[(j * coefficients + k) * units + i] * parameters[thresholds + k];
          out[column + i] = base[column + i] + sign * shift;
        }
      }
    }
  }
}
