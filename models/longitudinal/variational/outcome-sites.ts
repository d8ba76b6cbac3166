import { range } from "../../../core/arrays.ts";
import { gramMatrix } from "../../../core/moments.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { CHUNK } from "../../shared/mixture/unit-mixture.ts";
import type { Outcome } from "../blocks/outcome.ts";
import { RowLikelihood } from "../likelihood.ts";
import { Rows } from "../rows.ts";
import { UnitSums } from "../unit-sums.ts";
import { Cubature } from "./cubature.ts";
import { type Site, STRIDE, type UnitNormals } from "./unit-normals.ts";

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
  private readonly all: Rows;
  private readonly likelihood: RowLikelihood;
  private readonly unitSums: UnitSums;
  private readonly nodeSums: Float64Array;
  private readonly cubature?: Cubature;
  private readonly fixedPart: Float64Array;
  private readonly eta: Float64Array;

  constructor(
    private readonly heap: Heap,
    readonly outcome: Outcome,
  ) {
    const { encoding, stacked } = outcome.data;
    const { firstRow, random } = stacked;
    const units = firstRow.length - 1;
    const capacity = range(Math.ceil(units / CHUNK)).reduce(
      (most, c) => Math.max(most, firstRow[Math.min((c + 1) * CHUNK, units)] - firstRow[c * CHUNK]),
      0,
    );
    this.firstEffect = outcome.firstEffect;
    this.effects = outcome.shape.effects;
    this.all = new Rows(heap, stacked);
    this.rows = new Rows(heap, stacked, { capacity });
    [this.likelihood, this.expected] = range(2).map(() => new RowLikelihood(heap, encoding, capacity));
    this.unitSums = new UnitSums(heap, this.rows, this.likelihood, STRIDE);
    this.expectedSums = new UnitSums(heap, this.rows, this.expected, STRIDE);
    [this.sums, this.nodeSums] = range(2).map(() => this.unitSums.allocate());
    [this.fixedPart, this.eta] = range(2).map(() => heap.floats(capacity));
    this.reaches = Float64Array.from(random, (z) => Math.sqrt(gramMatrix([z], z.length)[0]));
    if (!outcome.isNormal && this.effects > 0)
      this.cubature = new Cubature(heap, this.firstEffect, this.effects);
  }

  /** Takes the rows of these units, all from one chunk. */
  select({ units, count }: UnitNormals): void {
    this.rows.gather(this.all, units, count, true);
  }

  /** Takes cluster k's parameters. */
  configure(k: number): void {
    const { parameters, precisions, shape } = this.outcome;
    this.likelihood.configure(parameters[k], precisions[k]);
    this.rows.predict(at(parameters[k], shape.thresholds), this.fixedPart);
  }

  /**
   * Sites about b = 0 that are safe to jump to the peak of: exact for a normal outcome, least squares on the logs for
   * counts, and flat for levels.
   */
  guess(): void {
    const { rows, eta, fixedPart, likelihood } = this;
    const { family } = this.outcome.data.encoding;
    if (family === "normal") likelihood.evaluate(rows.y, fixedPart, 0, rows.count);
    else if (family === "poisson") {
      const { score, curvature } = likelihood;
      for (let row = 0; row < rows.count; row++) curvature[row] = rows.y[row] + 0.5;
      this.heap.kernels.logEach(at(curvature), at(eta), rows.count);
      for (let row = 0; row < rows.count; row++) score[row] = curvature[row] * (eta[row] - fixedPart[row]);
    }
    if (family === "normal" || family === "poisson") this.unitSums.write(this.sums);
    else this.sums.fill(0);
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

  private evaluate(effects: Float64Array, first: number): void {
    const { rows, eta } = this;
    rows.addEffects(effects, first, STRIDE, this.fixedPart, eta);
    this.likelihood.evaluate(rows.y, eta, 0, rows.count);
  }
}
