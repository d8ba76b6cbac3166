import { at, type Heap } from "../../../core/simd/heap.ts";
import type { OutcomeLaw } from "../../../distributions/outcome/law.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import { type Observations, type Stacked, stack, unitConstants } from "../observations.ts";
import { type Estimates, furtherValues, parameterVector } from "../parameters.ts";
import { Rows } from "../rows.ts";
import { type OutcomeShape, shapeOf } from "../shape.ts";
import { UnitSums } from "../unit-sums.ts";

/** One outcome's observed rows on the user's scale, whose likelihood is wanted at many values of the effects. */
export class OutcomeRows {
  readonly law: OutcomeLaw;
  readonly shape: OutcomeShape;
  readonly stacked: Stacked;
  readonly sums: UnitSums;
  /** Each unit's terms of the log-likelihood that are free of parameters. */
  readonly constants: Float64Array;
  private readonly rows: Rows;
  private readonly likelihood: RowLikelihood;
  private readonly parameters: Float64Array;
  private readonly fixedPart: Float64Array;
  private readonly eta: Float64Array;
  private readonly units: number;

  constructor(
    private readonly heap: Heap,
    readonly encoding: OutcomeEncoding,
    observations: Observations,
    units: number,
  ) {
    this.units = units;
    this.law = lawOf(encoding);
    this.shape = shapeOf(encoding);
    this.stacked = stack(encoding, observations, units);
    this.rows = new Rows(heap, this.stacked);
    this.likelihood = new RowLikelihood(heap, this.law, this.rows.count);
    this.sums = new UnitSums(heap, this.rows, this.likelihood, this.units);
    this.parameters = heap.floats(this.shape.thresholds + this.shape.coefficients);
    [this.fixedPart, this.eta] = [0, 1].map(() => heap.floats(this.rows.stride));
    this.constants = unitConstants(this.law, observations, this.units);
  }

  /** Takes the parameters of one cluster. */
  configure(estimates: Estimates, cluster: number): void {
    const { rows, shape, parameters } = this;
    parameters.set(parameterVector(this.encoding, estimates, cluster));
    this.likelihood.further.set(furtherValues(this.encoding, estimates, cluster));
    this.likelihood.configure(parameters);
    rows.predict(at(parameters, shape.thresholds), this.fixedPart);
  }

  /** Evaluates the rows at the effects that begin in column `first` of `effects`. */
  evaluate(effects: Float64Array, first: number): void {
    this.rows.addEffects(effects, first, this.units, this.fixedPart, this.eta);
    this.likelihood.evaluate(this.rows, this.eta, 0, this.rows.count);
  }

  /** Adds the log-likelihood last evaluated to each unit's entry of `out`. */
  addLogLik(out: Float64Array): void {
    this.heap.kernels.addScattered(
      at(this.likelihood.logLik),
      this.rows.unit.byteOffset,
      at(out),
      this.rows.count,
    );
  }
}
