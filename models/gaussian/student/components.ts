import { range, sum } from "../../../core/arrays.ts";
import { setScaled } from "../../../core/dense.ts";
import type { Matrix, Vector } from "../../../core/matrices.ts";
import type { Random } from "../../../core/random.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { LOG_2PI } from "../../../core/special.ts";
import { studentPeak } from "../../../distributions/vector/elliptical.ts";
import type { Structure } from "../../../priors/covariance/structures.ts";
import type { Block, State } from "../../../samplers/model.ts";
import type { MethodType, Workspace } from "../../family.ts";
import { parameterBlock } from "../../shared/mixture/blocks.ts";
import type { CollapseGuard } from "../../shared/mixture/collapse.ts";
import type { Components, VariationalComponents } from "../../shared/mixture/model.ts";
import { CHUNK, type UnitMixture } from "../../shared/mixture/unit-mixture.ts";
import type { Births } from "../../shared/mixture/unknown-count.ts";
import { DegreesOfFreedom, MOST_DEGREES, type Tying } from "../../shared/normal/degrees-of-freedom.ts";
import { GaussianComponents } from "../components.ts";
import type { GaussianData } from "../data.ts";
import { boundOnLikelihood, drawDegrees, LEAST_DEGREES, moveDegrees, TailLikelihood } from "./tails.ts";

export interface StudentParameters {
  /** Clusters × columns. */
  readonly locations: Matrix;
  readonly scales: readonly Matrix[];
  readonly degreesOfFreedom: Vector;
}

export interface StudentModel {
  readonly structure: Structure;
  readonly tying: Tying;
  readonly guard: CollapseGuard;
}

const STARTING_DEGREES = 10;

/**
 * Student's t as a normal whose precision each row multiplies by a weight of its own:
 *
 *   w | y ~ Gamma((ν + p)/2, (ν + δ)/2)
 *
 * Gibbs draws it; EM and VB take its mean, VB with δ's expectation. The normal's blocks then see weighted sums.
 */
export class StudentComponents implements Components<StudentParameters> {
  /** The normal's sums, then Σ z w and −Σ z log w. */
  readonly width: number;
  readonly state: State;
  readonly centers: readonly Float64Array[];
  readonly variational: VariationalComponents;
  readonly births: Births;
  private readonly normal: GaussianComponents;
  private readonly degrees: DegreesOfFreedom;
  private readonly tails?: TailLikelihood;
  private readonly heap: Heap;
  private readonly method: MethodType;
  private readonly masses: Float64Array;
  /** 1 + δ/ν for the rows last seen, then its logarithm. */
  private readonly seen: readonly Float64Array[];
  private readonly rowWeights: Float64Array;

  constructor(
    private readonly data: GaussianData,
    private readonly model: StudentModel,
    capacity: number,
    workspace: Workspace,
  ) {
    ({ heap: this.heap, method: this.method } = workspace);
    const normal = new GaussianComponents(data, model.structure, capacity, workspace);
    const degrees = new DegreesOfFreedom(model.tying, capacity, LEAST_DEGREES);
    const { values } = degrees;
    this.normal = normal;
    this.degrees = degrees;
    this.width = normal.width + 2;
    this.centers = normal.centers;
    if (this.method === "mcmc" && !degrees.fixed)
      this.tails = new TailLikelihood(this.heap, normal, data.units.length, capacity);
    this.state = { ...normal.state, degrees: values, ...(this.tails && { counts: this.tails.counts }) };
    this.masses = new Float64Array(capacity);
    this.seen = range(capacity).map(() => this.heap.floats(2 * CHUNK));
    this.rowWeights = this.heap.floats(CHUNK);
    this.births = this.birthsOf(normal.births);
    this.variational = {
      // Exact only where w is 1, which it is on average.
      plugInGap: normal.variational.plugInGap,
      remove(k, fresh) {
        normal.variational.remove(k, fresh);
        values.copyWithin(k, k + 1);
      },
      pointEstimates(count) {
        const { df, penalty } = normal.variational.pointEstimates(count);
        const own = degrees.df(count);
        return {
          df: df + own,
          penalty: penalty - (own / 2) * Math.log(data.moments.weight / Math.max(own, 1)),
        };
      },
    };
  }

  blocks(mixture: UnitMixture): Block[] {
    const climb = (): number => this.weigh(mixture);
    const weights = { mode: climb, expect: climb, draw: () => this.readMasses(mixture) };
    const degrees = {
      mode: () => 0,
      expect: () => 0,
      draw: ({ random }: { random: Random }) => this.drawTails(mixture, random),
    };
    return [
      parameterBlock("row weights", weights),
      ...this.normal.blocks(mixture, this.masses),
      parameterBlock("degrees of freedom", degrees),
    ];
  }

  beginPass(count: number): void {
    this.normal.beginPass(count);
  }

  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    const { normal } = this;
    const { kernels } = this.heap;
    const [seen, degrees] = [this.seen[k], this.degrees.values[k]];
    // Under VB, what the uncertainty of the location adds to δ. The normal's peak includes it.
    const spread = normal.state.spreads[k];
    const peak = normal.peaks[k] + (spread + normal.size * LOG_2PI) / 2 + studentPeak(degrees, normal.size);
    normal.distances(k, from, to, 1 + spread / degrees, 1 / degrees, at(seen));
    kernels.logEach(at(seen), at(seen, CHUNK), to - from);
    kernels.affineEach(
      at(seen, CHUNK),
      to - from,
      logWeight + peak,
      -(degrees + normal.size) / 2,
      at(out, offset),
    );
  }

  accumulate(
    k: number,
    from: number,
    to: number,
    weights: Float64Array,
    sums: Float64Array,
    random?: Random,
  ): void {
    const { normal, rowWeights } = this;
    const { kernels } = this.heap;
    const [seen, degrees, rows] = [this.seen[k], this.degrees.values[k], to - from];
    if (random) {
      const shape = (degrees + normal.size) / 2;
      for (let i = 0; i < rows; i++)
        rowWeights[i] = weights[i] > 0 ? (2 * random.gamma(weights[i] * shape)) / (degrees * seen[i]) : 0;
      this.tails?.counts.set(weights.subarray(0, rows), k * this.data.units.length + from);
    } else if (this.method === "mcmc") {
      // A split's proposal must depend on the rows alone, and not on the parameters that it replaces.
      rowWeights.set(weights);
    } else {
      kernels.quotients(at(weights), at(seen), rows, 0, 1 + normal.size / degrees, at(rowWeights));
      kernels.addDots(at(seen, CHUNK), CHUNK, 1, rows, at(weights), at(sums, normal.width + 1));
      sums[normal.width + 1] -= kernels.sumOf(at(weights), rows) * Math.log1p(normal.size / degrees);
    }
    sums[normal.width] += kernels.sumOf(at(rowWeights), rows);
    normal.accumulate(k, from, to, rowWeights, sums);
  }

  reset(): void {
    this.normal.reset();
    this.degrees.reset(STARTING_DEGREES);
    this.tails?.counts.fill(0);
  }

  load({ locations, scales, degreesOfFreedom }: StudentParameters): void {
    this.normal.load({ means: locations, covariances: scales });
    const inside = (value: number): number => Math.min(Math.max(value, LEAST_DEGREES), MOST_DEGREES);
    this.degrees.load(this.tails ? degreesOfFreedom.map(inside) : degreesOfFreedom);
  }

  estimates(components: readonly number[]): StudentParameters {
    const { means, covariances } = this.normal.estimates(components);
    return {
      locations: means,
      scales: covariances,
      degreesOfFreedom: components.map((k) => this.degrees.values[k]),
    };
  }

  df(count: number): number {
    return this.normal.df(count) + this.degrees.df(count);
  }

  /** A draw starts with the distinct degrees of freedom. */
  record(out: Float64Array, components: Int32Array, weights: Float64Array): void {
    const own = this.degrees.df(components.length);
    for (let k = 0; k < own; k++) out[k] = this.degrees.values[components[k]];
    this.normal.record(out.subarray(own), components, weights);
  }

  warnings(components: readonly number[]): string[] {
    const { guard } = this.model;
    return [
      ...guard.warnings(components, (k) => guard.slack(this.normal.covariance.precisions[k])),
      ...this.degrees.warnings(components),
    ];
  }

  private readMasses({ count, statistics }: UnitMixture): void {
    for (let k = 0; k < count; k++) this.masses[k] = statistics[k][this.normal.width];
  }

  /**
   * Updates ν from the sums. EM first divides the weights by c = Σ ν Σ z w / Σ ν n, over the components that share
   * a volume: c is 1 at a fixed point, and reaches it sooner (Kent, Tyler and Vardi 1994).
   */
  private weigh(mixture: UnitMixture): number {
    const { count, sizes, statistics } = mixture;
    const { masses, degrees, normal } = this;
    const { values } = degrees;
    const maximizing = this.method === "em";
    this.readMasses(mixture);
    const pooled =
      sum(range(count).map((k) => values[k] * masses[k])) /
      sum(range(count).map((k) => values[k] * sizes[k]));
    for (let k = 0; k < count; k++) {
      const sums = statistics[k];
      const divisor = !maximizing ? 1 : this.model.structure[0] === "V" ? masses[k] / sizes[k] : pooled;
      const meanLog = -Math.log(divisor) - sums[normal.width + 1] / sizes[k];
      masses[k] /= divisor;
      degrees.gaps[k] = sizes[k] > 0 ? masses[k] / sizes[k] - meanLog - 1 : 0;
      if (!maximizing) continue;
      setScaled(sums, 1 / divisor, sums);
      this.model.guard.pad(sums.subarray(normal.size), sizes[k]);
    }
    degrees.update(count, sizes, normal.size);
    return 0;
  }

  /** Under `vb`, draws only serve the summary, and come from the bound that `weigh` climbs. */
  private drawTails(mixture: UnitMixture, random: Random): void {
    const { tails, degrees, normal } = this;
    if (degrees.fixed) return;
    const { count, sizes, statistics } = mixture;
    const span = this.model.tying === "shared" ? count : 1;
    if (tails) normal.beginPass(count);
    for (let first = 0; first < count; first += span) {
      const members = range(span).map((k) => first + k);
      const rows = sum(members.map((k) => sizes[k]));
      const logLik =
        tails?.likelihood(first, first + span) ??
        boundOnLikelihood(
          rows,
          sum(members.map((k) => this.masses[k] + statistics[k][normal.width + 1])) - rows,
          normal.size,
        );
      degrees.values.fill(moveDegrees(random, degrees.values[first], logLik), first, first + span);
    }
  }

  /** A newcomer's own ν comes from the prior, which leaves the ratios of the normal's moves as they are. */
  private birthsOf(normal: Births): Births {
    const { values } = this.degrees;
    const { splits } = normal;
    const renew = (k: number, random: Random): void => {
      values[k] = this.model.tying === "free" ? drawDegrees(random) : values[0];
    };
    return {
      ...normal,
      drawFromPrior(k, random) {
        normal.drawFromPrior(k, random);
        renew(k, random);
      },
      copy(from, to) {
        normal.copy(from, to);
        values[to] = values[from];
      },
      splits: splits && {
        ...splits,
        refit(k, units, random, target) {
          if (target === undefined) renew(k, random);
          else values[k] = values[target];
          return splits.refit(k, units, random, target);
        },
      },
    };
  }
}
