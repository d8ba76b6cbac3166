import { range, sum } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { CollapseError } from "../../../core/errors.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { areOrdered } from "../../../distributions/outcome/ordinal.ts";
import { type Block, nested, restore, type State, snapshot } from "../../../samplers/model.ts";
import { parameterBlock } from "../../shared/mixture/blocks.ts";
import { quantitiesOf } from "../../shared/mixture/layout.ts";
import type { Components, VariationalComponents } from "../../shared/mixture/model.ts";
import { CHUNK, type UnitMixture } from "../../shared/mixture/unit-mixture.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import { Recorder, sharesOf } from "../blocks/recorder.ts";
import type { ResidualPrecision } from "../blocks/residual.ts";
import type { Unknowns } from "../blocks/unknowns.ts";
import type { PanelData } from "../data.ts";
import { unitConstants } from "../observations.ts";
import { type Estimates, estimatesOfDraw, freeParameters, stemsOf } from "../parameters.ts";
import { UnitBounds } from "./bounds.ts";
import { Coefficients } from "./coefficients.ts";
import { FurtherNormal } from "./further-normal.ts";
import { ClusterStatistics, StatisticsLayout } from "./statistics.ts";
import { variationalWarnings } from "./warnings.ts";

/** Newton steps in the coefficients before a start's labels may change. */
const FIRST_STEPS = 2;

/**
 * The clusters of the longitudinal model under `vb`, with q(z) q(b | z) q(θ) q(τ) q(Ω) for the posterior.
 *
 * Each unit has, in each cluster, one normal for all its effects, so labels and effects stay dependent. The
 * coefficients θ have a normal about their mode, and so have a law's further parameters, on a log or logit scale.
 * `elbo` is the bound with θ at that mode, and `evidence` adds Laplace's term for θ. `dic` rests on the bound,
 * which is a little under `logLik`. A prior on the weights' concentration is replaced by its mean.
 */
export class VariationalClusters implements Components<Estimates>, VariationalComponents {
  readonly width: number;
  readonly chunksPerPart = 2;
  readonly state: State;
  readonly centers: readonly Float64Array[];
  readonly variational = this;
  private readonly layout: StatisticsLayout;
  private readonly bounds: UnitBounds;
  private readonly statistics: ClusterStatistics;
  /** Each unit's terms that are free of parameters, for the data as given. */
  private readonly constants: Float64Array;
  private readonly blank: State;
  private mixture!: UnitMixture;
  private coefficients!: Coefficients;
  private further: readonly FurtherNormal[] = [];
  private recorder!: Recorder;

  constructor(
    private readonly heap: Heap,
    private readonly data: PanelData,
    private readonly unknowns: Unknowns,
  ) {
    const { outcomes, covariance } = unknowns;
    this.layout = new StatisticsLayout(unknowns);
    this.width = this.layout.width;
    this.bounds = new UnitBounds(heap, unknowns, (...where) => this.writeConstants(...where));
    this.statistics = new ClusterStatistics(heap, this.bounds, unknowns, this.layout);
    this.constants = new Float64Array(data.units.ids.length);
    for (const { law, observations, scaling } of data.outcomes)
      addScaled(
        this.constants,
        1,
        unitConstants(
          law,
          observations,
          this.constants.length,
          scaling.response * Math.exp(scaling.logTimeUnit ?? 0),
        ),
      );
    const logGaps = outcomes.flatMap(({ residual }, r) => (residual ? [[r, residual.logGaps]] : []));
    this.state = {
      ...unknowns.state,
      logDeterminants: covariance.logDeterminants,
      ...nested("logGaps", Object.fromEntries(logGaps)),
    };
    this.centers = outcomes.map(({ outcome }) => outcome.storage);
    unknowns.guess();
    this.blank = snapshot(this);
  }

  blocks(mixture: UnitMixture): Block[] {
    const { unknowns } = this;
    this.mixture = mixture;
    this.coefficients = new Coefficients(this.heap, unknowns.outcomes, this.layout, mixture);
    this.recorder = new Recorder(this.data, unknowns, unknowns.membership ?? sharesOf(mixture.weights));
    const sigmas = unknowns.outcomes.flatMap(({ outcome, residual }, r): Block[] => {
      const name = `sigma.${outcome.data.encoding.name}`;
      return residual
        ? [{ name, role: "parameter", conditional: () => this.withResiduals(residual, r) }]
        : [];
    });
    this.further = unknowns.outcomes.flatMap(({ further }, r) =>
      further ? [new FurtherNormal(further, this.layout.rises[r], mixture)] : [],
    );
    // τ comes first: the prior of the coefficients may depend on it.
    return [
      ...sigmas,
      ...this.further.map((normal, r) => parameterBlock(`further${r}`, normal)),
      parameterBlock("beta", this.coefficients),
      { name: "randomCovariance", role: "parameter", conditional: () => this.withScatter() },
    ];
  }

  reset(): void {
    restore(this, this.blank);
    this.measureSpreads();
  }

  initialize(mixture: UnitMixture): void {
    for (let step = 0; step < FIRST_STEPS; step++) {
      this.coefficients.expect();
      mixture.assign(mixture.labels.values, mixture.count);
    }
  }

  load(estimates: Estimates): void {
    this.recorder.load(estimates);
    this.unknowns.membership?.load(estimates);
    this.measureSpreads();
  }

  beginPass(count: number): void {
    const { outcomes, membership } = this.unknowns;
    for (const { outcome } of outcomes) {
      if (range(count).some((k) => !areOrdered(outcome.parameters[k], outcome.shape.thresholds)))
        throw new CollapseError("the thresholds of an ordinal outcome ran together");
    }
    membership?.among(count).update();
    this.unknowns.lateEntry?.update(0, count);
    this.bounds.failures = 0;
  }

  beginChunk(from: number, to: number, scored: boolean): void {
    const { count, units, probabilities } = this.mixture;
    this.bounds.fit(from, to, count, scored ? undefined : (i, k) => probabilities[k * units + i]);
  }

  /** The bounds hold the weights already, which they need in order to tell what is negligible. */
  logDensities(
    k: number,
    from: number,
    to: number,
    _logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    const { logJoint } = this.bounds;
    for (let i = 0; i < to - from; i++) out[offset + i] = logJoint[k * CHUNK + i];
  }

  accumulate(k: number, from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { lateEntry } = this.unknowns;
    this.statistics.add(k, from, weights, sums);
    if (lateEntry) this.statistics.addLateEntry(lateEntry, k, from, to, sums);
  }

  record(out: Float64Array, components: Int32Array): void {
    this.unknowns.membership?.among(components.length);
    this.recorder.record(out, components);
  }

  estimates(components: readonly number[]): Estimates {
    const panel = { ...this.data, clusters: components.length };
    const draw = new Float64Array(quantitiesOf(stemsOf(panel), panel.clusters).length);
    this.record(draw, Int32Array.from(components));
    return estimatesOfDraw(panel, draw);
  }

  df(count: number): number {
    return freeParameters({ ...this.data, clusters: count }) - (count - 1);
  }

  remove(k: number): void {
    const { outcomes, covariance, membership } = this.unknowns;
    const drop = (values: Float64Array, size: number): void =>
      void values.copyWithin(k * size, (k + 1) * size);
    for (const { outcome, residual } of outcomes) {
      drop(outcome.storage, outcome.size);
      for (const values of outcome.further) drop(values, 1);
      if (residual) drop(residual.logGaps, 1);
    }
    if (covariance.varies) drop(covariance.prior.storage, covariance.size ** 2);
    drop(covariance.logDeterminants, 1);
    membership?.among(this.mixture.count).remove(k);
  }

  /** Averaged over the cluster's units, whose numbers of rows may differ. */
  plugInGap(k: number): number {
    const { outcomes, covariance } = this.unknowns;
    const { statistics, sizes } = this.mixture;
    let gap = covariance.factorize(k, new Float64Array(covariance.size ** 2)) - covariance.logDeterminants[k];
    outcomes.forEach(({ residual }, r) => {
      gap -= ((residual?.logGaps[k] ?? 0) * statistics[k][this.layout.residuals + 2 * r]) / (sizes[k] || 1);
    });
    return gap / 2;
  }

  pointEstimates(count: number): { readonly df: number; readonly penalty: number } {
    const { membership } = this.unknowns;
    const volumes = [this.coefficients, ...this.further].map((part) => part.volume());
    const [df, penalty] = [sum(volumes.map(({ df }) => df)), sum(volumes.map(({ penalty }) => penalty))];
    if (!membership) return { df, penalty };
    return {
      df: df + (count - 1) * membership.size,
      penalty: penalty - membership.among(count).logCurvature() / 2,
    };
  }

  warnings(components: readonly number[]): string[] {
    const frail = this.unknowns.lateEntry?.hasFrailty
      ? [
          'vb takes no account of late entry in the sd of a frailty, so that sd and the hazards are in doubt. Use "mcmc".',
        ]
      : [];
    return [
      ...variationalWarnings(this.data.encoding, this.estimates(components), this.bounds.failures > 0),
      ...frail,
    ];
  }

  /** Takes Ω and τ as known. */
  private measureSpreads(): void {
    const { covariance } = this.unknowns;
    const factor = new Float64Array(covariance.size ** 2);
    covariance.logDeterminants.set(covariance.precisions.map((_, k) => covariance.factorize(k, factor)));
  }

  private writeConstants(k: number, from: number, to: number, out: Float64Array, offset: number): void {
    const { outcomes, covariance, membership, lateEntry } = this.unknowns;
    const shared = covariance.logDeterminants[k] / 2 + (membership ? 0 : this.mixture.weights.logs[k]);
    for (let i = from; i < to; i++)
      out[offset + i - from] = shared + this.constants[i] + (membership?.logs[k * membership.units + i] ?? 0);
    // With several clusters the membership's logs hold the divisor for late entry.
    for (let i = from; lateEntry && !membership && i < to; i++)
      out[offset + i - from] -= lateEntry.logSurvivals[i];
    for (const { outcome, residual } of outcomes) {
      const { firstRow } = outcome.data.stacked;
      for (let i = from; residual && i < to; i++)
        out[offset + i - from] += ((firstRow[i + 1] - firstRow[i]) * residual.logGaps[k]) / 2;
    }
  }

  private withResiduals(residual: ResidualPrecision, r: number): ResidualPrecision {
    const { statistics, count } = this.mixture;
    const start = this.layout.residuals + 2 * r;
    for (let k = 0; k < count; k++) residual.statistics.set(statistics[k].subarray(start, start + 2), 2 * k);
    return residual.among(count);
  }

  private withScatter(): RandomCovariance {
    const { covariance } = this.unknowns;
    const { statistics, sizes, count } = this.mixture;
    covariance.statistics.fill(0);
    for (let k = 0; k < count; k++) {
      const g = covariance.varies ? k : 0;
      covariance.counts[g] += sizes[k];
      addScaled(covariance.scatters[g], 1, statistics[k].subarray(this.layout.scatter));
    }
    return covariance.among(count);
  }
}
