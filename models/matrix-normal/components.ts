import { range, toRows } from "../../core/arrays.ts";
import { dot, logDeterminant, setScaled } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import type { Conditional, Sweep } from "../../priors/conditional.ts";
import { AutoregressiveSide } from "../../priors/covariance/autoregressive.ts";
import { fewestMatrices, type Side } from "../../priors/covariance/separable.ts";
import { type SideModel, WishartSide } from "../../priors/covariance/sides.ts";
import { MatrixMean } from "../../priors/matrix-mean.ts";
import { type Block, nested, type State } from "../../samplers/model.ts";
import { sliceStep } from "../../samplers/slice.ts";
import type { MethodType, Workspace } from "../family.ts";
import { parameterBlock } from "../shared/mixture/blocks.ts";
import { requireSize, requireSpread } from "../shared/mixture/collapse.ts";
import { type Stem, writeCluster, writeCovariance } from "../shared/mixture/layout.ts";
import type { Components, VariationalComponents } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import type { Births, Gathered } from "../shared/mixture/unknown-count.ts";
import type { MatrixData } from "./data.ts";
import { MatrixDensities } from "./densities.ts";
import { type MatrixParameters, stemsOf } from "./parameters.ts";
import { floorsOf } from "./ties.ts";

/** The means are overrelaxed after this many sweeps. From a start far off, that would only overshoot. */
const PLAIN_SWEEPS = 20;

type Update = (take: keyof Conditional, sweep?: Sweep) => number;

/** A block whose one function takes from its conditional whatever the engine asks for. */
function updatedBlock(name: string, update: Update): Block {
  return parameterBlock(name, {
    draw: (sweep) => update("draw", sweep),
    expect: () => update("expect"),
    mode: () => update("mode"),
  });
}

/** Matrix-normal components: a mean, a precision over the times and one over the variables. */
export class MatrixComponents extends MatrixDensities implements Components<MatrixParameters> {
  readonly state: State;
  readonly variational: VariationalComponents;
  readonly births: Births;
  /** With spatial weights: holds their strength, which is recorded and loaded with the components. */
  readonly strength = new Float64Array(1);
  private readonly time: SideModel;
  private readonly variables: WishartSide;
  private readonly locations: readonly MatrixMean[];
  private readonly method: MethodType;
  private readonly stems: readonly Stem[];
  private readonly scatters: Readonly<Record<Side, Float64Array>>;
  private readonly buffer: Float64Array;

  constructor(
    private readonly data: MatrixData,
    slots: number,
    { heap, method }: Workspace,
  ) {
    const { priors, labels, origin, options } = data;
    const floors = method === "em" ? {} : floorsOf(data);
    const time = priors.time
      ? new WishartSide(slots, priors.time, true, floors.time)
      : new AutoregressiveSide(labels.columns.length, slots, sliceStep, floors.autocorrelation);
    const variables = new WishartSide(slots, priors.variables, false, floors.variables);
    super(heap, data, origin, slots, { rows: variables, columns: time });
    this.time = time;
    this.variables = variables;
    this.method = method;
    const center = Float64Array.from(priors.mean.center.flat(), (value, c) => value - origin[c]);
    this.locations = range(slots).map(() => new MatrixMean({ center, variances: priors.mean.variance }));
    this.scatters = {
      rows: new Float64Array(variables.size ** 2),
      columns: new Float64Array(time.size ** 2),
    };
    this.stems = stemsOf(options, labels, 2);
    this.buffer = new Float64Array(this.stems.length);
    this.state = { ...this.gathered, ...nested("time", time.state), ...nested("variables", variables.state) };
    this.variational = {
      remove: (k) => {
        for (let next = k + 1; next < slots; next++) this.copy(next, next - 1);
      },
      plugInGap: (k) => {
        const [ofTime, ofVariables] = [time, variables].map((side) =>
          logDeterminant(side.factors[k], side.size),
        );
        return (variables.size * ofTime + time.size * ofVariables - this.logDeterminant(k)) / 2;
      },
      pointEstimates: () => ({ df: 0, penalty: 0 }),
    };
    this.births = {
      clusters: options.clusters,
      drawFromPrior: (k, random) => this.drawFromPrior(k, random),
      copy: (from, to) => this.copy(from, to),
      splits: {
        features: data.cells,
        refit: (k, units, random, target) => this.refit(k, units, random, target),
      },
    };
  }

  blocks(mixture: UnitMixture): Block[] {
    const overComponents =
      (update: (k: number, size: number, take: keyof Conditional, sweep?: Sweep) => number): Update =>
      (take, sweep) => {
        let objective = 0;
        for (let k = 0; k < mixture.count; k++) objective += update(k, mixture.sizes[k], take, sweep);
        return objective;
      };
    const ownTime = overComponents((...given) => this.updateSide("columns", ...given));
    const sharedTime: Update = (take, sweep) => this.updateSharedTime(mixture, take, sweep);
    return [
      updatedBlock("hyperparameters", (take, sweep) =>
        take === "mode" ? 0 : this.updateRates(mixture.count, take, sweep),
      ),
      updatedBlock(
        "means",
        overComponents((...given) => this.updateMean(...given)),
      ),
      updatedBlock("time", this.data.options.sharedTime ? sharedTime : ownTime),
      updatedBlock(
        "variables",
        overComponents((...given) => this.updateSide("rows", ...given)),
      ),
    ];
  }

  reset(): void {
    for (const part of Object.values(this.gathered)) part.fill(0);
    this.time.reset(range(this.time.size).map(() => 1));
    this.variables.reset(this.data.variances);
  }

  load({ means, timeCovariances, variableCovariances, spatialStrength }: MatrixParameters): void {
    const { time, origin } = this;
    means.forEach((mean, k) => {
      this.means[k].set(mean.flat().map((value, c) => value - origin[c]));
      if (time instanceof AutoregressiveSide) time.setCoefficient(k, timeCovariances[k][0][1]);
      else time.setCovariance(k, Float64Array.from(timeCovariances[k].flat()));
      this.variables.setCovariance(k, Float64Array.from(variableCovariances[k].flat()));
    });
    if (spatialStrength !== undefined)
      this.strength[0] = Math.min(spatialStrength, this.data.priors.spatialMax ?? 0);
  }

  estimates(components: readonly number[]): MatrixParameters {
    const { time, variables, origin } = this;
    const covariances = components.map((k) => {
      const { rows, columns } = this.covariances(k);
      return [toRows(columns, time.size, time.size), toRows(rows, variables.size, variables.size)];
    });
    return {
      means: components.map((k) =>
        toRows(
          this.means[k].map((value, c) => value + origin[c]),
          variables.size,
          time.size,
        ),
      ),
      timeCovariances: covariances.map((pair) => pair[0]),
      variableCovariances: covariances.map((pair) => pair[1]),
      ...(time instanceof AutoregressiveSide && {
        autocorrelations: components.map((k) => time.coefficients[k]),
      }),
    };
  }

  df(count: number): number {
    const ofTime = (this.data.options.sharedTime ? 1 : count) * this.time.parameters;
    return count * (this.size + this.variables.parameters) + ofTime;
  }

  record(out: Float64Array, components: Int32Array, weights: Float64Array): void {
    const { size, buffer, time, variables } = this;
    for (let position = 0; position < components.length; position++) {
      const k = components[position];
      const { rows, columns } = this.covariances(k);
      for (let c = 0; c < size; c++) buffer[c] = this.means[k][c] + this.origin[c];
      let next = writeCovariance(rows, variables.size, buffer, size);
      if (time instanceof AutoregressiveSide) buffer[next++] = time.coefficients[k];
      else if (time.size > 1) next = writeCovariance(columns, time.size, buffer, next);
      if (this.data.graph) buffer[next++] = this.strength[0];
      buffer[next] = weights[position];
      writeCluster(this.stems, components.length, position, buffer, out);
    }
  }

  /** Component k's two covariances, scaled so that the variances over time average 1. The chain is left as it is. */
  private covariances(k: number): Readonly<Record<Side, Float64Array>> {
    const { time, scatters } = this;
    const { columns } = scatters;
    let scale = 1;
    if (time instanceof AutoregressiveSide) {
      for (let entry = 0; entry < columns.length; entry++)
        columns[entry] =
          time.coefficients[k] ** Math.abs(Math.floor(entry / time.size) - (entry % time.size));
    } else {
      const covariance = time.covariance(k);
      scale = 0;
      for (let t = 0; t < time.size; t++) scale += covariance[t * (time.size + 1)] / time.size;
      setScaled(columns, 1 / scale, covariance);
    }
    setScaled(scatters.rows, scale, this.variables.covariance(k));
    return scatters;
  }

  private copy(from: number, to: number): void {
    this.means[to].set(this.means[from]);
    this.spreads[to] = this.spreads[from];
    this.time.copy(from, to);
    this.variables.copy(from, to);
  }

  private meanGiven(k: number, size: number): MatrixMean {
    return this.locations[k].given(size, this.sums[k], this.variables.precisions[k], this.time.precisions[k]);
  }

  private updateMean(k: number, size: number, take: keyof Conditional, sweep?: Sweep): number {
    const location = this.locations[k];
    let objective = 0;
    if (sweep && sweep.age < PLAIN_SWEEPS) this.meanGiven(k, size).draw(sweep.random);
    else if (sweep) this.meanGiven(k, size).overrelax(this.means[k], sweep.random);
    else if (take === "expect") objective = this.meanGiven(k, size).expect();
    else {
      requireSize(size, this.fewestUnits(), "units");
      setScaled(location.value, 1 / size, this.sums[k]);
    }
    this.moveMean(k, location.value);
    return objective;
  }

  /** The scatter of one side over components `from` to `to`, given the other; under VB, its expectation. */
  private scatter(side: Side, from: number, to: number, sizeOf: (k: number) => number): Float64Array {
    const scatter = this.scatters[side].fill(0);
    const other = side === "rows" ? this.time : this.variables;
    for (let k = from; k < to; k++) {
      if (sizeOf(k) > 0) this.addScatter(side, k, scatter);
      if (this.method === "vb")
        this.locations[k].addUncertainty(side, other.precisions[k], sizeOf(k), scatter);
    }
    return scatter;
  }

  private updateSide(side: Side, k: number, size: number, take: keyof Conditional, sweep?: Sweep): number {
    const { time, variables } = this;
    const scatter = this.scatter(side, k, k + 1, () => size);
    if (side === "columns") return time.update(k, size * variables.size, scatter, take, sweep);
    const objective = variables.update(k, size * time.size, scatter, take, sweep);
    if (take === "mode") this.requireRegular(k);
    if (take === "expect") {
      this.locations[k].addUncertainty("rows", time.precisions[k], 1, scatter.fill(0));
      this.spreads[k] = dot(scatter, variables.precisions[k]);
    }
    return objective;
  }

  private updateSharedTime(
    { count, sizes, observations }: UnitMixture,
    take: keyof Conditional,
    sweep?: Sweep,
  ): number {
    const scatter = this.scatter("columns", 0, count, (k) => sizes[k]);
    const objective = this.time.update(0, observations * this.variables.size, scatter, take, sweep);
    for (let k = 1; k < count; k++) this.time.copy(0, k);
    return objective;
  }

  /** The balance between the two sides, then the rate that each side's precisions share. */
  private updateRates(count: number, take: "draw" | "expect", sweep?: Sweep): number {
    const { time, variables } = this;
    if (!(time instanceof WishartSide)) return variables.updateRate(count, take, sweep);
    const span = this.data.options.sharedTime ? count : 1;
    for (let k = 0; k < count; k += span) this.balance(time, k, k + span, sweep?.random);
    return time.updateRate(count / span, take, sweep) + variables.updateRate(count, take, sweep);
  }

  /**
   * Multiplies a time precision by c and divides the variable precisions that go with it. The likelihood stays
   * as it is, so the other updates barely move this way. Under the priors u = log c has the log density
   * (power · u − a eᵘ − b e⁻ᵘ)/2, from which Gibbs draws, and whose peak is best for VB.
   */
  private balance(time: WishartSide, from: number, to: number, random?: Random): void {
    const { variables } = this;
    const power = time.prior.df * time.size - (to - from) * variables.prior.df * variables.size;
    const [a, b] = [time.priorTrace(from, from + 1), variables.priorTrace(from, to)];
    const root = Math.sqrt(power * power + 4 * a * b);
    const logDensity = (u: number): number => (power * u - a * Math.exp(u) - b * Math.exp(-u)) / 2;
    const multiple = random
      ? Math.exp(sliceStep(random, 0, 4 / Math.sqrt(root), logDensity))
      : (power + root) / (2 * a);
    time.rescale(from, to, multiple);
    variables.rescale(from, to, 1 / multiple);
  }

  private drawFromPrior(k: number, random: Random): void {
    this.locations[k].drawFromPrior(random);
    this.means[k].set(this.locations[k].value);
    if (this.data.options.sharedTime) this.time.copy(0, k);
    else this.time.drawFromPrior(k, random);
    this.variables.drawFromPrior(k, random);
  }

  /** One pass through the three conditionals, as the proposal of a split or a merge. */
  private refit(k: number, { weights, size }: Gathered, random: Random, target?: number): number {
    const { time, variables } = this;
    const scatter = (side: Side): Float64Array => this.scatter(side, k, k + 1, () => size);
    this.accumulate(k, 0, weights.length, weights);
    const location = this.meanGiven(k, size);
    if (target === undefined) location.draw(random);
    this.moveMean(k, target === undefined ? location.value : this.means[target]);
    let ratio = location.logRatio(this.means[k]);
    if (!this.data.options.sharedTime)
      ratio += time.propose(k, size * variables.size, scatter("columns"), random, target);
    return ratio + variables.propose(k, size * time.size, scatter("rows"), random, target);
  }

  /** How many units a cluster's own covariances take. */
  private fewestUnits(): number {
    const { time, variables } = this;
    return time instanceof WishartSide && !this.data.options.sharedTime
      ? fewestMatrices(variables.size, time.size)
      : Math.floor(variables.size / time.size) + 2;
  }

  private requireRegular(k: number): void {
    const { time, variables } = this;
    let tightest = 0;
    for (let t = 0; t < time.size; t++)
      tightest = Math.max(tightest, time.precisions[k][t * (time.size + 1)]);
    for (let j = 0; j < variables.size; j++)
      requireSpread(tightest * variables.precisions[k][j * (variables.size + 1)], this.data.variances[j]);
  }
}
