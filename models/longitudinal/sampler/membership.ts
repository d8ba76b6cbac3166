import { range, slices } from "../../../core/arrays.ts";
import { addScaled, identity, multiply, quadraticForm } from "../../../core/dense.ts";
import { gramMatrix } from "../../../core/moments.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import type { CanonicalNormal } from "../../../priors/normal.ts";
import type { State } from "../../../samplers/model.ts";
import { NewtonStep } from "../../../samplers/newton.ts";
import type { MembershipData } from "../data.ts";
import type { Estimates } from "../parameters.ts";
import type { Priors } from "../priors.ts";
import { inverseOf } from "../scaling.ts";
import type { ClusterPrior } from "./weights.ts";

/**
 * Prior probabilities that depend on a unit's covariates, P(zᵢ = k) ∝ exp(xᵢᵀγₖ). Every γₖ has the same normal
 * prior, so that no cluster is a baseline; they are reported less their mean. Given the others, γₖ is a
 * logistic regression of "zᵢ = k" with offset −log Σⱼ≠ₖ exp(xᵢᵀγⱼ).
 */
export class MembershipRegression implements ClusterPrior {
  readonly state: State;
  private readonly size: number;
  private readonly units: number;
  private readonly design: Float64Array;
  private readonly precision: Float64Array;
  private readonly coefficients: readonly Float64Array[];
  private readonly step: NewtonStep;
  /** The cluster being updated, its proposed coefficients, and the response and offset of its regression. */
  private current = 0;
  private readonly proposed: Float64Array;
  private readonly member: Float64Array;
  private readonly offset: Float64Array;
  private readonly eta: Float64Array;
  private readonly terms: Float64Array;
  private readonly gradient: Float64Array;
  private readonly curvature: Float64Array;
  /** A column of units per cluster. */
  private readonly shares: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly data: MembershipData,
    priors: Priors,
    private readonly labels: Int32Array,
    clusters: number,
  ) {
    const size = data.columns.length;
    const units = labels.length;
    this.size = size;
    this.units = units;
    this.design = heap.copyOf(data.columns.flatMap((column) => [...column]));
    this.precision = (priors.autoscale ? gramMatrix(data.columns, units) : identity(size)).map(
      (value) => value / priors.membership.variance,
    );
    const coefficients = heap.floats(clusters * size);
    this.coefficients = slices(coefficients, clusters, size);
    [this.member, this.offset, this.eta] = range(3).map(() => heap.floats(units));
    [this.proposed, this.gradient] = range(2).map(() => heap.floats(size));
    this.terms = heap.floats(3 * units);
    this.curvature = heap.floats(size * size);
    this.shares = heap.floats(clusters * units);
    this.step = new NewtonStep({
      size,
      quadratic: false,
      evaluate: (step, local) => this.evaluate(step, local),
      move: (step) => addScaled(this.coefficients[this.current], 1, step),
    });
    this.state = { coefficients, stride: this.step.stride };
  }

  draw(sweep: Sweep): void {
    const { member, offset, labels } = this;
    for (let k = 0; k < this.coefficients.length; k++) {
      this.current = k;
      this.normalize(k);
      for (let i = 0; i < this.units; i++) {
        member[i] = Number(labels[i] === k);
        offset[i] = -offset[i];
      }
      this.step.draw(sweep);
    }
  }

  addLogs(k: number, out: Float64Array, offset: number): void {
    const { units } = this;
    this.normalize();
    this.heap.kernels.combine(
      at(this.design),
      units,
      this.size,
      units,
      at(this.coefficients[k]),
      at(out, offset),
      at(out, offset),
    );
    for (let i = 0; i < units; i++) out[offset + i] -= this.offset[i];
  }

  /** The weight is the cluster's mean prior probability over the units. */
  record(component: number, _components: Int32Array, out: Float64Array, position: number): void {
    const { size, units, coefficients, proposed, gradient } = this;
    this.normalize();
    out[position] = this.heap.kernels.sumOf(at(this.shares, component * units), units) / units;
    proposed.set(coefficients[component]);
    for (const other of coefficients) addScaled(proposed, -1 / coefficients.length, other);
    multiply(this.data.rescaling.matrix, proposed, gradient, size, size, 1);
    out.set(gradient, position + 1);
  }

  load({ membership = {} }: Estimates): void {
    const inverse = inverseOf(this.data.rescaling.matrix, this.size);
    this.coefficients.forEach((coefficients, k) => {
      multiply(
        inverse,
        Float64Array.from(this.data.names, (name) => membership[name][k]),
        coefficients,
        this.size,
        this.size,
        1,
      );
    });
  }

  /** Sets `shares` to the prior probabilities, and `offset` to their log normalizer, leaving out one cluster if given. */
  private normalize(without = -1): void {
    const { units, shares, coefficients } = this;
    const { kernels } = this.heap;
    let count = 0;
    for (let k = 0; k < coefficients.length; k++) {
      if (k !== without)
        kernels.combine(
          at(this.design),
          units,
          this.size,
          units,
          at(coefficients[k]),
          0,
          at(shares, units * count++),
        );
    }
    kernels.softmaxRows(at(shares), units, count, units, at(this.offset));
  }

  private evaluate(step: Float64Array, local: CanonicalNormal): number {
    const { size, units, proposed, terms, gradient, curvature, precision } = this;
    const { kernels } = this.heap;
    const design = at(this.design);
    proposed.set(this.coefficients[this.current]);
    addScaled(proposed, 1, step);
    kernels.combine(design, units, size, units, at(proposed), at(this.offset), at(this.eta));
    kernels.logitRows(at(this.member), at(this.eta), units, at(terms), units);
    curvature.set(precision);
    kernels.addGram(design, units, size, units, at(terms, 2 * units), at(curvature), size);
    local.precision.set(curvature);
    multiply(precision, proposed, local.linear, size, size, 1);
    kernels.addDots(design, units, size, units, at(terms, units), at(gradient.fill(0)));
    for (let j = 0; j < size; j++) local.linear[j] = gradient[j] - local.linear[j];
    return kernels.sumOf(at(terms), units) - quadraticForm(precision, proposed, size) / 2;
  }
}
