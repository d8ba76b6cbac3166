import { range } from "../../../core/arrays.ts";
import { gramMatrix } from "../../../core/moments.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { type OutcomeLaw, startsOf } from "../../../distributions/outcome/law.ts";
import { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import type { Stencil } from "../../../samplers/differences.ts";
import { CHUNK } from "../../shared/mixture/unit-mixture.ts";
import type { Further } from "../blocks/further.ts";
import type { Outcome } from "../blocks/outcome.ts";
import { Rows } from "../rows.ts";
import { UnitSums } from "../unit-sums.ts";
import { Cubature } from "./cubature.ts";
import { type Site, STRIDE, type UnitNormals } from "./unit-normals.ts";

/** One level, or one event, says too little to start from. */
function hasFlatStart({ values }: OutcomeLaw): boolean {
  return values === "level" || values === "event";
}

/** One outcome's rows for some units in one cluster, and the quadratics that stand for their log-likelihood. */
export class OutcomeSites implements Site {
  readonly firstEffect: number;
  readonly effects: number;
  readonly sums: Float64Array;
  readonly rows: Rows;
  /** After `expect`: each row's expected log-likelihood and derivatives. */
  readonly expected: RowLikelihood;
  readonly expectedSums: UnitSums;
  /** The root mean square of each effect's column: how far a unit of it moves the predictor. */
  readonly reaches: Float64Array;
  /** All the rows of one chunk of units, and which chunk that is. */
  private readonly all: Rows;
  private chunk = -1;
  private readonly likelihood: RowLikelihood;
  private readonly unitSums: UnitSums;
  private readonly nodeSums: Float64Array;
  private readonly cubature?: Cubature;
  private readonly fixedPart: Float64Array;
  private readonly eta: Float64Array;
  private readonly total: Float64Array;

  constructor(
    private readonly heap: Heap,
    readonly outcome: Outcome,
  ) {
    const { law, stacked } = outcome.data;
    const { firstRow, random } = stacked;
    const units = firstRow.length - 1;
    const capacity = range(Math.ceil(units / CHUNK)).reduce(
      (most, c) => Math.max(most, firstRow[Math.min((c + 1) * CHUNK, units)] - firstRow[c * CHUNK]),
      0,
    );
    this.firstEffect = outcome.firstEffect;
    this.effects = outcome.shape.effects;
    const starts = law.quadratic || hasFlatStart(law) ? undefined : startsOf(law, stacked);
    this.all = new Rows(heap, stacked, { capacity, starts });
    this.rows = new Rows(heap, stacked, { capacity, starts });
    [this.likelihood, this.expected] = range(2).map(() => new RowLikelihood(heap, law, capacity));
    this.unitSums = new UnitSums(heap, this.rows, this.likelihood, STRIDE);
    this.expectedSums = new UnitSums(heap, this.rows, this.expected, STRIDE);
    [this.sums, this.nodeSums] = range(2).map(() => this.unitSums.allocate());
    [this.fixedPart, this.eta] = range(2).map(() => heap.floats(capacity));
    this.total = heap.floats(1);
    this.reaches = Float64Array.from(random, (z) => Math.sqrt(gramMatrix([z], z.length)[0]));
    if (!law.quadratic && this.effects > 0)
      this.cubature = new Cubature(heap, this.firstEffect, this.effects, law.logConcave);
  }

  /** Takes the rows of these units, all from one chunk. */
  select({ units, count }: UnitNormals): void {
    const chunk = Math.floor(units[0] / CHUNK);
    if (count > 0 && chunk !== this.chunk) {
      const { firstRow } = this.outcome.data.stacked;
      this.all.load(firstRow[chunk * CHUNK], firstRow[Math.min((chunk + 1) * CHUNK, firstRow.length - 1)]);
      this.chunk = chunk;
    }
    this.rows.gather(this.all, units, count, true);
  }

  /** Takes cluster k's parameters. */
  configure(k: number): void {
    const { parameters, shape } = this.outcome;
    this.outcome.configure(this.likelihood, k);
    this.rows.predict(at(parameters[k], shape.thresholds), this.fixedPart);
  }

  /**
   * Sites about b = 0 that are safe to jump to the peak of: exact for a quadratic law, flat for levels, and otherwise least
   * squares on each value's first η, weighted by the curvature there.
   */
  guess(): void {
    const { rows, fixedPart, likelihood } = this;
    const { law } = this.outcome;
    if (hasFlatStart(law)) {
      this.sums.fill(0);
      return;
    }
    const { score, curvature } = likelihood;
    likelihood.evaluate(rows, law.quadratic ? fixedPart : rows.starts, 0, rows.count);
    for (let row = 0; row < rows.count && !law.quadratic; row++)
      score[row] = curvature[row] * (rows.starts[row] - fixedPart[row]);
    this.unitSums.write(this.sums);
  }

  /** Taylor's expansion at the means. */
  expand({ means }: UnitNormals): void {
    this.evaluate(means, this.firstEffect);
    this.unitSums.write(this.sums);
  }

  /** The quadratic that has the expected log-likelihood, and its derivatives in the means and covariances. */
  average(normals: UnitNormals): void {
    const { cubature, nodeSums, sums } = this;
    this.expand(normals);
    if (!cubature) return;
    cubature.begin(normals, sums);
    for (let node = 0; node < cubature.nodes; node++) {
      this.evaluate(cubature.place(node), 0);
      this.unitSums.write(nodeSums);
      cubature.add(node, nodeSums, sums);
    }
    cubature.finish(sums);
  }

  /** Sets `expected`, and the sites from it. For a normal outcome it is the likelihood at the means. */
  expect(normals: UnitNormals): void {
    const { cubature, expected, likelihood, rows } = this;
    this.evaluate(normals.means, this.firstEffect);
    expected.blend(likelihood, cubature?.centerWeight ?? 1, rows.count, false);
    cubature?.begin(normals);
    for (let node = 0; cubature && node < cubature.nodes; node++) {
      this.evaluate(cubature.place(node), 0);
      expected.blend(likelihood, cubature.nodeWeight, rows.count, true);
    }
    this.expectedSums.write(this.sums);
  }

  /**
   * Adds to `rises` how far the weighted sum of the rows' expected log-likelihoods rises at each point of `stencil`, in
   * cluster k's `further` parameters. Follows `expect`.
   */
  addRises(
    k: number,
    normals: UnitNormals,
    further: readonly Further[],
    stencil: Stencil,
    weights: Float64Array,
    rises: Float64Array,
  ): void {
    const { cubature, likelihood, rows, eta, total } = this;
    const weighted = ({ logLik }: RowLikelihood): number => {
      this.heap.kernels.addDots(at(logLik), 0, 1, rows.count, at(weights), at(total.fill(0)));
      return total[0];
    };
    const center = weighted(this.expected);
    for (let p = 0; p < stencil.points.length; p++) rises[p] -= center;
    for (let node = -1; node < (cubature?.nodes ?? 0); node++) {
      const share = node < 0 ? (cubature?.centerWeight ?? 1) : (cubature?.nodeWeight ?? 0);
      if (node < 0 || !cubature)
        rows.addEffects(normals.means, this.firstEffect, STRIDE, this.fixedPart, eta);
      else rows.addEffects(cubature.place(node), 0, STRIDE, this.fixedPart, eta);
      stencil.points.forEach((offsets, p) => {
        further.forEach(({ parameter, position, values }, j) => {
          likelihood.further[position] = parameter.value(parameter.free(values[k]) + offsets[j]);
        });
        likelihood.configure(this.outcome.parameters[k]);
        likelihood.evaluate(rows, eta, 0, rows.count);
        rises[p] += share * weighted(likelihood);
      });
    }
    this.outcome.configure(likelihood, k);
  }

  private evaluate(effects: Float64Array, first: number): void {
    const { rows, eta } = this;
    rows.addEffects(effects, first, STRIDE, this.fixedPart, eta);
    this.likelihood.evaluate(rows, eta, 0, rows.count);
  }
}
