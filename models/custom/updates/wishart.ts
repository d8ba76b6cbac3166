import { range } from "../../../core/arrays.ts";
import {
  addOuter,
  addScaled,
  cholesky,
  dot,
  invert,
  logDeterminant,
  quadraticForm,
  setScaled,
} from "../../../core/dense.ts";
import { LOG_2PI, logMultiGamma } from "../../../core/special.ts";
import { NormalDensity, WishartDensity } from "../../../distributions/vector/multivariate.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { ScaledNormalMeans } from "../../../priors/normal-means.ts";
import { WishartPrecision } from "../../../priors/wishart.ts";
import { degreeOf, isSlot, reads, slopesOf } from "../graph/algebra.ts";
import type { Node } from "../graph/graph.ts";
import type { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import type { Term } from "../graph/terms.ts";
import { Scatter } from "./scatter.ts";
import { ClosedStep, type Context } from "./update.ts";

/** A group that has `multiple` times the matrix as its rate, or as one factor of its precision. */
interface Reader {
  readonly group: Group;
  readonly factor: number;
  readonly multiple: Term;
}

export function wishartReader({ graph }: Network, { at, variable }: Node, group: Group): Reader | undefined {
  const { density, terms } = group;
  const cells = variable.density.size;
  const among = (slot: number): boolean => slot >= at && slot < at + cells;
  const matrices =
    density instanceof NormalDensity
      ? density.factors
      : density instanceof WishartDensity
        ? [density.rate]
        : [];
  for (const [factor, { inverted, value }] of matrices.entries()) {
    const from = (density instanceof WishartDensity ? 1 : density.size) + factor * matrices[0].value.length;
    const multiple = slopesOf(graph.terms, terms[from], among)?.get(at);
    if (inverted || value.length !== cells || !multiple) continue;
    const fits = terms.every((term, i) => {
      if (i < from || i >= from + cells) return !reads(term, among);
      const slopes = slopesOf(graph.terms, term, among);
      return (
        slopes?.size === 1 &&
        slopes.get(at + i - from)?.key === multiple.key &&
        degreeOf(term, at + i - from) === 1
      );
    });
    if (fits) return { group, factor, multiple };
  }
  return undefined;
}

/** Λ | rest ~ Wishart(ν + n, P + S). */
export class WishartStep extends ClosedStep {
  protected readonly rows: number;
  protected readonly kernel: WishartPrecision;
  protected readonly prior: { df: number; readonly rate: Float64Array };
  protected readonly total: Float64Array;
  protected readonly readers: readonly (Reader & { readonly scatter?: Scatter })[];
  protected count = 0;

  constructor(
    protected readonly context: Context,
    protected readonly node: Node,
  ) {
    super();
    const { network } = context;
    [this.rows] = node.variable.layout.event;
    this.kernel = new WishartPrecision(this.rows);
    this.prior = { df: 0, rate: new Float64Array(this.rows ** 2) };
    this.total = new Float64Array(this.rows ** 2);
    const scatters = new Map<number, Scatter>();
    this.readers = network.readersOf([node.at]).map((group) => {
      const { size } = group.density;
      if (!scatters.has(size)) scatters.set(size, new Scatter(size));
      return {
        ...(wishartReader(network, node, group) as Reader),
        scatter: group.law === "wishart" ? undefined : scatters.get(size),
      };
    });
  }

  gather(): void {
    const { x } = this.context;
    this.begin();
    for (const { group, factor, multiple, scatter } of this.readers) {
      if (scatter) {
        this.addNormal(
          group.density as NormalDensity,
          scatter.gather(this.context, group),
          factor,
          multiple.value(x),
        );
        continue;
      }
      group.members.forEach((at, m) => {
        this.count += group.weight(x, m) * group.evaluate(x)[0];
        addScaled(this.total, group.weight(x, m) * multiple.value(x), x.subarray(at));
      });
    }
    this.kernel.given(this.prior, this.count, this.total);
  }

  draw(sweep: Sweep): void {
    this.kernel.draw(sweep);
    this.store();
  }

  logDensity(): number {
    const { kernel, prior, rows, total } = this;
    const trace = dot(prior.rate, kernel.value) + dot(total, kernel.value);
    return ((prior.df + this.count - rows - 1) * kernel.logDeterminant - trace) / 2;
  }

  expect(): number {
    const { kernel, rows, node } = this;
    kernel.expect();
    this.store();
    const df = this.prior.df + this.count;
    const factor = kernel.value.slice();
    cholesky(factor, factor, rows);
    const atMean = logDeterminant(factor, rows);
    this.context.moments?.gaps.fill((kernel.logDeterminant - atMean) / rows, node.at, node.at + rows * rows);
    const constant = (df / 2) * (rows * Math.log(df / 2) - atMean) - logMultiGamma(df / 2, rows);
    return (df * rows) / 2 - constant - ((df - rows - 1) / 2) * kernel.logDeterminant;
  }

  mode(): void {
    this.kernel.mode();
    this.store();
  }

  protected begin(): void {
    const { prior } = this;
    const { x, network } = this.context;
    prior.df = this.count = 0;
    prior.rate.fill(0);
    this.total.fill(0);
    for (const { group, member } of network.priorOf(this.node)) {
      const weight = group.weight(x, member);
      if (weight === 0) continue;
      group.refresh(x);
      prior.df += weight * group.density.parameters[0];
      addScaled(prior.rate, weight, (group.density as WishartDensity).rate.value);
    }
  }

  /** For a matrix-normal reader the other factor whitens: S = Σ R V Rᵀ for rows, and Σ Rᵀ U R for columns. */
  private addNormal(
    { factors, size }: NormalDensity,
    { count, second }: Scatter,
    factor: number,
    multiple: number,
  ): void {
    if (count === 0) return;
    this.count += (count * size) / this.rows;
    if (factors.length === 1) {
      addScaled(this.total, multiple, second);
      return;
    }
    const [width, other] = [factors[1].size, factors[1 - factor]];
    const own = (cell: number): number => (factor === 0 ? Math.floor(cell / width) : cell % width);
    const across = (cell: number): number => (factor === 1 ? Math.floor(cell / width) : cell % width);
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++) {
        this.total[own(a) * this.rows + own(b)] +=
          multiple * other.value[across(a) * other.size + across(b)] * second[a * size + b];
      }
    }
  }

  private store(): void {
    this.context.x.set(this.kernel.value, this.node.at);
  }
}

/** Whether all that reads a normal–Wishart pair has just its mean and its precision, the mean's prior aside. */
export function suitsPair(network: Network, mean: Node, precision: Node): boolean {
  const rows = mean.variable.density.size;
  const priors = network.priorOf(mean);
  const slots = [...range(rows).map((i) => mean.at + i), ...range(rows * rows).map((i) => precision.at + i)];
  const isOwn = (group: Group): boolean => group === priors[0]?.group && group.members.length === 1;
  const isPlain = ({ law, terms, variable }: Group): boolean =>
    law === "multivariateNormal" &&
    variable.layout.given[1] === "precision" &&
    terms.every((term, i) => isSlot(term, slots[i]));
  return priors.length <= 1 && network.readersOf(slots).every((group) => isOwn(group) || isPlain(group));
}

/** The precision with the mean integrated out, then the mean given the precision, with weight β = β₀ + n. */
export class PairStep extends WishartStep {
  private readonly block: number;
  private readonly center: Float64Array;
  private readonly drawn: Float64Array;
  private readonly location: ScaledNormalMeans;
  private weight = 0;

  constructor(
    context: Context,
    precision: Node,
    private readonly mean: Node,
  ) {
    super(context, precision);
    this.block = context.moments?.register(range(this.rows).map((i) => mean.at + i)) ?? -1;
    this.center = new Float64Array(this.rows);
    this.drawn = context.x.subarray(mean.at, mean.at + this.rows);
    this.location = new ScaledNormalMeans([this.drawn], { center: this.center, weight: 0 });
  }

  override gather(): void {
    const { context, center, total } = this;
    const { x, moments } = context;
    this.begin();
    this.weight = 0;
    center.fill(0);
    if (moments) moments.held = this.block;
    for (const { group, multiple, scatter } of this.readers) {
      const { count, first, second } = (scatter as Scatter).gather(context, group);
      const [isPrior, scale] = [group.variable === this.mean.variable, multiple.value(x)];
      if (!isPrior) this.count += count;
      this.weight += scale * count;
      addScaled(center, isPrior ? -scale : scale, first);
      addScaled(total, scale, second);
    }
    if (moments) moments.held = -1;
    setScaled(center, 1 / this.weight, center);
    addOuter(total, -this.weight, center, this.rows);
    addScaled(center, 1, this.drawn);
    this.kernel.given(this.prior, this.count, total);
  }

  override draw(sweep: Sweep): void {
    super.draw(sweep);
    this.drawn.set(this.center);
    this.location.given(1, [this.weight], [this.kernel.value]).draw(sweep);
  }

  override logDensity(): number {
    const { kernel, center, rows } = this;
    const gap = this.drawn.map((value, i) => value - center[i]);
    return (
      super.logDensity() + (kernel.logDeterminant - this.weight * quadraticForm(kernel.value, gap, rows)) / 2
    );
  }

  /** With (β E Λ)⁻¹ as the mean's covariance, E (y − μ)ᵀΛ(y − μ) comes out right although μ and Λ are dependent. */
  override expect(): number {
    const { rows, weight, kernel } = this;
    const entropy = super.expect();
    this.drawn.set(this.center);
    const covariance = this.context.moments?.covarianceOf(this.block) as Float64Array;
    invert(kernel.value, covariance, rows);
    setScaled(covariance, 1 / weight, covariance);
    return entropy + (rows * (1 + LOG_2PI - Math.log(weight)) - kernel.logDeterminant) / 2;
  }

  override mode(): void {
    super.mode();
    this.drawn.set(this.center);
  }
}
