import { range, sum } from "../../../core/arrays.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { Stencil } from "../../../samplers/differences.ts";
import { type Expansion, expansionOn } from "../blocks/parameter-prior.ts";
import { RowExpansion } from "../blocks/row-expansion.ts";
import type { Unknowns } from "../blocks/unknowns.ts";
import type { LateEntry } from "../events/late-entry.ts";
import type { UnitBounds } from "./bounds.ts";
import type { OutcomeSites } from "./outcome-sites.ts";
import { packed, STRIDE, type UnitNormals } from "./unit-normals.ts";

/** A unit with less probability than this adds nothing to a cluster's sums. */
const LEAST_WEIGHT = 3e-5;

/** Where each of a cluster's sums begins. Its parameters θ are those of one outcome after another. */
export class StatisticsLayout {
  /** The size of θ, and where each outcome's part of it begins. */
  readonly parameters: number;
  readonly starts: readonly number[];
  /** The bound's gradient in θ is at 0; then come the lower triangles of its curvature and of E Σ bbᵀ. */
  readonly curvature: number;
  readonly scatter: number;
  /** For each outcome, the number of rows and the expected sum of squared residuals. */
  readonly residuals: number;
  /** For each outcome, the points at which its further parameters are tried, and where the rises there begin. */
  readonly stencils: readonly Stencil[];
  readonly rises: readonly number[];
  /** The sum of the membership's covariates. */
  readonly covariates: number;
  readonly width: number;

  constructor({ outcomes, covariance, membership }: Unknowns) {
    const sizes = outcomes.map(({ outcome }) => outcome.size);
    this.parameters = sum(sizes);
    this.starts = sizes.map((_, r) => sum(sizes.slice(0, r)));
    this.curvature = this.parameters;
    this.scatter = this.curvature + this.parameters ** 2;
    this.residuals = this.scatter + covariance.size ** 2;
    this.stencils = outcomes.map(({ further }) => new Stencil(further?.all.length ?? 0));
    const points = this.stencils.map(({ points }) => points.length);
    this.rises = points.map((_, r) => this.residuals + 2 * outcomes.length + sum(points.slice(0, r)));
    this.covariates = this.residuals + 2 * outcomes.length + sum(points);
    this.width = this.covariates + (membership?.size ?? 0);
  }
}

/**
 * Gathers a cluster's sums over a chunk of units, each weighted by its probability rᵢ. The means of the effects
 * follow the coefficients, as under partial centering, so with A the rows' curvature in θ and Bᵢ that in (bᵢ, θ),
 *
 *   gradient = Σ rᵢ (gᵢ − Bᵢᵀ stepᵢ),  curvature = Σ rᵢ (Aᵢ − BᵢᵀSᵢBᵢ)
 */
export class ClusterStatistics {
  private readonly expansions: readonly {
    rows: RowExpansion;
    local: Expansion;
    weights: Float64Array;
    scratch: Float64Array;
  }[];
  /** For each effect: its row of B, as a column of units for each parameter of its outcome; and that outcome. */
  private readonly links: readonly { columns: Float64Array; start: number; size: number }[];
  private readonly weights: Float64Array;
  private readonly slots: Int32Array;
  private readonly product: Float64Array;
  private readonly scaled: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly bounds: UnitBounds,
    private readonly unknowns: Unknowns,
    private readonly layout: StatisticsLayout,
  ) {
    this.expansions = bounds.sites.map(({ outcome, expected }) => ({
      rows: new RowExpansion(heap, expected, outcome.shape.thresholds),
      local: expansionOn(heap, outcome.size),
      weights: heap.floats(expected.stride),
      scratch: heap.floats(expected.stride),
    }));
    this.links = bounds.sites.flatMap(({ outcome: { size }, effects }, r) =>
      range(effects).map(() => ({ columns: heap.floats(size * STRIDE), start: layout.starts[r], size })),
    );
    this.slots = heap.integers(STRIDE);
    [this.weights, this.product, this.scaled] = range(3).map(() => heap.floats(STRIDE));
  }

  /** `weights` are those of the units `from` on, and `sums` is on the heap. Follows `UnitBounds.fit`. */
  add(k: number, from: number, weights: Float64Array, sums: Float64Array): void {
    const { sites } = this.bounds;
    const { stencils, rises } = this.layout;
    const normals = this.bounds.normals[k];
    let kept = 0;
    for (let n = 0; n < normals.count; n++) {
      this.weights[kept] = weights[normals.units[n] - from];
      if (this.weights[kept] > LEAST_WEIGHT) this.slots[kept++] = n;
    }
    if (kept === 0) return;
    if (kept < normals.count) normals.take(normals, this.slots, kept);
    this.bounds.select(normals, k);
    for (let r = 0; r < sites.length; r++) {
      const { residual, further } = this.unknowns.outcomes[r];
      sites[r].expect(normals);
      this.addRows(r, sums);
      if (residual) this.addResiduals(r, k, normals, sums);
      if (further)
        sites[r].addRises(
          k,
          normals,
          further.all,
          stencils[r],
          this.expansions[r].weights,
          sums.subarray(rises[r]),
        );
    }
    this.addScatter(normals, sums);
    normals.solve(this.unknowns.covariance.precisions[k], sites);
    this.followMeans(normals, sums);
  }

  /** Adds what the divisor for late entry gives cluster k through the units `from` to `to`, whatever their labels. */
  addLateEntry(lateEntry: LateEntry, k: number, from: number, to: number, sums: Float64Array): void {
    this.unknowns.outcomes.forEach(({ outcome }, r) => {
      if (!lateEntry.outcomes.includes(outcome)) return;
      const { local } = this.expansions[r];
      local.storage.fill(0);
      lateEntry.expand(outcome, k, local, from, to);
      this.addExpansion(r, sums);
      this.layout.stencils[r].points.forEach(([offset], p) => {
        sums[this.layout.rises[r] + p] += lateEntry.rise(
          outcome,
          k,
          outcome.further[0][k] * Math.expm1(offset),
          from,
          to,
        );
      });
    });
  }

  /** Adds g and A for one outcome, and sets its rows of B. */
  private addRows(r: number, sums: Float64Array): void {
    const site = this.bounds.sites[r];
    const { rows } = site;
    const { rows: expansion, local, weights, scratch } = this.expansions[r];
    for (let row = 0; row < rows.count; row++) weights[row] = this.weights[rows.unit[row]];
    local.storage.fill(0);
    expansion.addCoefficients(rows, rows.fixed, 0, rows.count, local, weights);
    if (expansion.crosses.length > 0)
      expansion.addThresholds(rows, rows.fixed, 0, rows.count, local, weights);
    this.addExpansion(r, sums);
    this.link(site, expansion.crosses, scratch);
  }

  private addExpansion(r: number, sums: Float64Array): void {
    const { size, gradient, curvature } = this.expansions[r].local;
    const { parameters, starts } = this.layout;
    for (let j = 0; j < size; j++) {
      const row = this.layout.curvature + (starts[r] + j) * parameters + starts[r];
      sums[starts[r] + j] += gradient[j];
      for (let l = 0; l <= j; l++)
        sums[row + l] += curvature[j * size + l] + (l < j ? curvature[l * size + j] : 0);
    }
  }

  private link(site: OutcomeSites, crosses: readonly Float64Array[], scratch: Float64Array): void {
    const { rows, expected, firstEffect, effects, outcome } = site;
    for (let j = 0; j < outcome.size && effects > 0; j++) {
      if (j >= crosses.length)
        expected.weigh(at(rows.fixed, (j - crosses.length) * rows.stride), 0, rows.count, at(scratch));
      for (let e = 0; e < effects; e++) {
        const columns = this.links[firstEffect + e].columns.fill(0, j * STRIDE, (j + 1) * STRIDE);
        site.expectedSums.addProducts(j < crosses.length ? crosses[j] : scratch, e, at(columns, j * STRIDE));
      }
    }
  }

  /** E Σ (y − η)² = Σ (y − E η)² + tr(ZᵀZ S), where the site's curvature is τ ZᵀZ. */
  private addResiduals(r: number, k: number, { spreads, count }: UnitNormals, sums: Float64Array): void {
    const { weights } = this;
    const { rows, expected, outcome, firstEffect, effects, sums: site } = this.bounds.sites[r];
    const precision = outcome.precisions[k];
    let [rowCount, squares, trace] = [0, 0, 0];
    for (let row = 0; row < rows.count; row++) {
      rowCount += weights[rows.unit[row]];
      squares += weights[rows.unit[row]] * expected.score[row] ** 2;
    }
    for (let j = 0; j < effects; j++) {
      for (let l = 0; l < effects; l++) {
        const curvature = (1 + effects + packed(j, l)) * STRIDE;
        const spread = packed(firstEffect + j, firstEffect + l) * STRIDE;
        for (let n = 0; n < count; n++) trace -= weights[n] * site[curvature + n] * spreads[spread + n];
      }
    }
    sums[this.layout.residuals + 2 * r] += rowCount;
    sums[this.layout.residuals + 2 * r + 1] += (squares / precision + trace) / precision;
  }

  /** E Σ bbᵀ = Σ r (mmᵀ + S), and the membership's covariates. */
  private addScatter({ size, count, units, means, spreads }: UnitNormals, sums: Float64Array): void {
    const { weights, scaled, layout } = this;
    const { kernels } = this.heap;
    const { membership } = this.unknowns;
    kernels.addGram(at(means), STRIDE, size, count, at(weights), at(sums, layout.scatter), size);
    for (let n = 0; n < count; n++) scaled[n] = -weights[n];
    for (let j = 0; j < size; j++)
      kernels.addDots(
        at(spreads, packed(j, 0) * STRIDE),
        STRIDE,
        j + 1,
        count,
        at(scaled),
        at(sums, layout.scatter + j * size),
      );
    for (let j = 0; membership && j < membership.size; j++) {
      for (let n = 0; n < count; n++)
        sums[layout.covariates + j] += weights[n] * membership.design[j * membership.units + units[n]];
    }
  }

  /** The terms in B. Within an outcome they fill both triangles, of which the lower is read. */
  private followMeans({ count, steps, spreads }: UnitNormals, sums: Float64Array): void {
    const { links, weights, scaled, product, layout } = this;
    const { kernels } = this.heap;
    for (let e = 0; e < links.length; e++) {
      const { columns, start, size } = links[e];
      for (let n = 0; n < count; n++) scaled[n] = -weights[n] * steps[e * STRIDE + n];
      kernels.addDots(at(columns), STRIDE, size, count, at(scaled), at(sums, start));
      for (let f = 0; f < links.length && links[f].start <= start; f++) {
        kernels.multiplyEach(at(weights), at(spreads, packed(e, f) * STRIDE), at(scaled), count);
        for (let j = 0; j < size; j++) {
          const row = layout.curvature + (start + j) * layout.parameters + links[f].start;
          kernels.multiplyEach(at(scaled), at(columns, j * STRIDE), at(product), count);
          kernels.addDots(at(links[f].columns), STRIDE, links[f].size, count, at(product), at(sums, row));
        }
      }
    }
  }
}
