import { choleskyRank, invertCholesky, logDeterminant } from "../../../core/dense.ts";
import { CollapseError, InputError } from "../../../core/errors.ts";
import { LOG_2PI } from "../../../core/special.ts";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { NormalDensity } from "../../../distributions/vector/multivariate.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { NewtonStep, type SmoothTarget } from "../../../samplers/newton.ts";
import type { Node } from "../graph/graph.ts";
import type { Term } from "../graph/terms.ts";
import { Box } from "./box.ts";
import { type Columns, packRows } from "./linear-rows.ts";
import type { Moments } from "./moments.ts";
import { rowsOf, type Row as Sloped } from "./regression-rows.ts";
import { Scatter } from "./scatter.ts";
import { ClosedStep, type Context } from "./update.ts";

const UPHILL_SWEEPS = 3;
const UPHILL_STEPS = 8;
/** A column is collinear with others if they leave at most this share of it, which is rounding error. */
const COLLINEAR = 1e-13;
/** A row's log density, its slope, and minus its curvature. */
const TERMS = new Float64Array(3);

const isUnbounded = ({ variable }: Node): boolean => variable.layout.name === "flat" && !variable.truncated;

interface Row extends Omit<Sloped, "slopes"> {
  /** The slopes' formulas, if any `varies`, and their values. */
  readonly terms: readonly Term[];
  readonly slopes: number[];
  readonly varies: boolean;
  readonly scatter?: Scatter;
}

/**
 * Normal unknowns, jointly. For a step away from their values, each row adds to the conditional's precision
 * and linear term
 *
 *   P += Σ w dᵀΛd,   h += dᵀΛ Σ w (value − mean)
 *
 * or, with a link, its curvature and slope. `NewtonStep` makes that a Gibbs draw or a Metropolis proposal.
 */
export class RegressionStep extends ClosedStep implements SmoothTarget {
  readonly size: number;
  readonly quadratic: boolean;
  private readonly slots: readonly number[];
  private readonly rows: readonly Row[];
  private readonly matrices: readonly Columns[];
  private readonly origin: Float64Array;
  private readonly scratch: Float64Array;
  private readonly block: number;
  private readonly box?: Box;
  /** The places of the unknowns with unbounded flat priors, until the data are seen to determine them. */
  private unchecked: number[];
  private newton?: NewtonStep;
  private conditional?: CanonicalNormal;

  constructor(
    private readonly context: Context,
    nodes: readonly Node[],
    /** The Newton step's tuning, in the model's state. */
    private readonly tuning: Float64Array,
    /** Whether Gibbs draws overshoot, which speeds up steps that take turns on one mean. */
    private readonly overrelaxed: boolean,
  ) {
    super();
    const { network, moments } = context;
    this.slots = nodes.flatMap((node) => network.graph.unknownsOf(node));
    this.size = this.slots.length;
    this.origin = new Float64Array(this.size);
    this.scratch = new Float64Array(this.size);
    this.block = moments?.register(this.slots) ?? -1;
    const places = new Map(this.slots.map((slot, place) => [slot, place]));
    const variables = new Set(nodes.map(({ variable }) => variable));
    const readers = network.readersOf(this.slots);
    const { packed, rest } = packRows(readers.filter(({ variable }) => !variables.has(variable)));
    this.matrices = packed.map((rows) => rows.columnsOf(places));
    const scatters = new Map<number, Scatter>();
    const unpacked = [...rest, ...readers.filter(({ variable }) => variables.has(variable))];
    this.rows = rowsOf(network, nodes, unpacked).map(
      ({ group, from, to, likelihood, predictor, unknowns, axes, slopes: terms }) => {
        const { density } = group;
        if (density instanceof NormalDensity && !scatters.has(density.size))
          scatters.set(density.size, new Scatter(density.size));
        const varies = terms.some((term) => !term.isConstant);
        const scatter = density instanceof NormalDensity ? scatters.get(density.size) : undefined;
        const slopes = terms.map(({ number }) => number);
        return {
          group,
          from,
          to,
          likelihood,
          predictor,
          unknowns,
          axes,
          varies,
          terms: varies ? terms : [],
          slopes,
          scatter,
        };
      },
    );
    this.quadratic = this.rows.every(({ likelihood }) => !likelihood);
    this.unchecked = this.slots.flatMap((slot, place) =>
      this.quadratic && isUnbounded(network.graph.nodeOf[slot]) ? [place] : [],
    );
    if (nodes.some(({ variable }) => variable.truncated)) this.box = new Box(network.graph, this.slots);
  }

  override sample(sweep: Sweep): void {
    if (this.box) {
      this.box.draw(this.expand(), this.context.x, sweep.random, this.scratch);
      return;
    }
    if (this.quadratic && !this.overrelaxed) {
      super.sample(sweep);
      return;
    }
    if (this.unchecked.length > 0) this.expand();
    this.newton ??= new NewtonStep(this, this.tuning);
    this.mark();
    if (!this.quadratic && sweep.tuning && sweep.age < UPHILL_SWEEPS) this.climb(this.newton);
    this.newton.draw(sweep);
    this.place(this.scratch.fill(0));
  }

  evaluate(step: Float64Array, local: CanonicalNormal): number {
    const { x, moments } = this.context;
    this.place(step);
    let logDensity = 0;
    for (const matrix of this.matrices) logDensity += matrix.addTo(x, local.precision, local.linear);
    for (const row of this.rows) {
      for (let e = 0; e < row.terms.length; e++) row.slopes[e] = row.terms[e].value(x);
      logDensity += row.scatter ? this.addVectors(row, row.scatter, local) : this.addNumbers(row, local);
      if (moments && row.varies) this.addUncertainSlopes(row, moments, local);
    }
    return logDensity;
  }

  move(step: Float64Array): void {
    this.place(step);
    this.mark();
  }

  gather(): void {
    const { network } = this.context;
    const conditional = this.expand();
    const { precision, factor } = conditional;
    const collinear = network.flat && choleskyRank(precision, factor, this.size, COLLINEAR) < this.size;
    if (collinear || !conditional.factorize()) {
      throw new CollapseError(
        `the data do not determine ${network.graph.nameOf(this.slots[0])}${this.size > 1 ? " and the unknowns fitted with it" : ""}`,
      );
    }
  }

  draw({ random }: Sweep): void {
    this.conditional?.draw(random, this.scratch);
    this.place(this.scratch);
  }

  logDensity(): number {
    return (this.conditional as CanonicalNormal).logDensity(this.scratch);
  }

  expect(): number {
    const { factor } = this.conditional as CanonicalNormal;
    this.mode();
    invertCholesky(factor, this.context.moments?.covarianceOf(this.block) as Float64Array, this.size);
    return (this.size * (1 + LOG_2PI) - logDeterminant(factor, this.size)) / 2;
  }

  mode(): void {
    this.conditional?.mean(this.scratch);
    this.place(this.scratch);
  }

  /** The conditional of a step from the current values, not yet factorized. */
  private expand(): CanonicalNormal {
    const { moments } = this.context;
    this.conditional ??= new CanonicalNormal(this.size);
    this.conditional.clear();
    this.mark();
    if (moments) moments.held = this.block;
    this.evaluate(this.scratch.fill(0), this.conditional);
    if (moments) moments.held = -1;
    if (this.unchecked.length > 0) this.checkRank(this.conditional);
    return this.conditional;
  }

  /** Under flat priors collinear columns leave no posterior, though rounding may let its precision be factorized. */
  private checkRank({ precision }: CanonicalNormal): void {
    const { unchecked, size } = this;
    const block = Float64Array.from(unchecked.flatMap((i) => unchecked.map((j) => precision[i * size + j])));
    const rank = choleskyRank(block, block, unchecked.length, COLLINEAR);
    if (rank < unchecked.length) {
      throw new InputError(
        `The data do not determine ${this.context.network.graph.nameOf(this.slots[unchecked[rank]])}, which has a flat prior: ` +
          "its column is 0, or a combination of those of other flat unknowns. Drop it, center the columns, or choose a normal prior.",
      );
    }
    this.unchecked = [];
  }

  /** Far from the peak a Newton proposal is rarely accepted, so a chain first walks uphill: from 0, if that is higher. */
  private climb(newton: NewtonStep): void {
    const local = new CanonicalNormal(this.size);
    const toZero = this.origin.map((value) => -value);
    if (!(this.evaluate(this.scratch.fill(0), local) >= this.evaluate(toZero, local))) this.move(toZero);
    for (let step = 0; step < UPHILL_STEPS; step++) newton.mode();
  }

  private mark(): void {
    for (let i = 0; i < this.size; i++) this.origin[i] = this.context.x[this.slots[i]];
  }

  private place(step: Float64Array): void {
    for (let i = 0; i < this.size; i++) this.context.x[this.slots[i]] = this.origin[i] + step[i];
  }

  private addNumbers(
    { group, from, to, likelihood, predictor, unknowns, slopes }: Row,
    { precision, linear }: CanonicalNormal,
  ): number {
    const { x } = this.context;
    const p = group.evaluate(x);
    group.gather(x, likelihood ? 0 : p[0], from, to);
    if (group.count === 0) return 0;
    if (likelihood && predictor) likelihood.expand(group, p, predictor.value(x), TERMS);
    else {
      const inverse = 1 / (p[1] * p[1]);
      TERMS[0] = -0.5 * group.second * inverse;
      TERMS[1] = group.first * inverse;
      TERMS[2] = group.count * inverse;
    }
    for (let e = 0; e < slopes.length; e++) {
      const scaled = TERMS[2] * slopes[e];
      const row = unknowns[e] * this.size;
      linear[unknowns[e]] += TERMS[1] * slopes[e];
      for (let f = 0; f <= e; f++) precision[row + unknowns[f]] += scaled * slopes[f];
    }
    return TERMS[0];
  }

  private addVectors(
    { group, from, to, unknowns, axes, slopes }: Row,
    scatter: Scatter,
    local: CanonicalNormal,
  ): number {
    const { count, first } = scatter.gather(this.context, group, from, to, false);
    if (count === 0) return 0;
    const { precision, size } = group.density as NormalDensity;
    for (let e = 0; e < slopes.length; e++) {
      for (let a = 0; a < size; a++)
        local.linear[unknowns[e]] += slopes[e] * precision[axes[e] * size + a] * first[a];
      for (let f = 0; f < slopes.length && unknowns[f] <= unknowns[e]; f++) {
        local.precision[unknowns[e] * this.size + unknowns[f]] +=
          count * slopes[e] * slopes[f] * precision[axes[e] * size + axes[f]];
      }
    }
    let logDensity = 0;
    for (let m = from; m < to && !this.quadratic; m++) logDensity += group.share(this.context.x, m);
    return logDensity;
  }

  /** Slopes that are unknown themselves, as in a factor model, add their covariances to both products. */
  private addUncertainSlopes(
    { group, from, to, unknowns, axes, terms }: Row,
    moments: Moments,
    local: CanonicalNormal,
  ): void {
    const { density } = group;
    const { size } = density;
    const precision = density instanceof NormalDensity ? density.precision : [density.parameters[1] ** -2];
    for (let m = from; m < to; m++) {
      const weight = group.weight(this.context.x, m);
      for (let e = 0; e < terms.length && weight > 0; e++) {
        for (let a = 0; a < size; a++) {
          const value = moments.valueTerm(group.members[m] + a);
          const shared =
            (value ? moments.covariance(terms[e], value) : 0) - moments.covariance(terms[e], group.terms[a]);
          local.linear[unknowns[e]] += weight * precision[axes[e] * size + a] * shared;
        }
        for (let f = 0; f < terms.length && unknowns[f] <= unknowns[e]; f++) {
          local.precision[unknowns[e] * this.size + unknowns[f]] +=
            weight * precision[axes[e] * size + axes[f]] * moments.covariance(terms[e], terms[f]);
        }
      }
    }
  }
}
