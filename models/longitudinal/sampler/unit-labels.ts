import { CollapseError } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import type { Mixture } from "../../../samplers/model.ts";
import type { MembershipRegression } from "../../shared/membership/regression.ts";
import type { Shard, Units } from "./shard.ts";
import { Shortlist } from "./shortlist.ts";

/** About so many draws go into the running mean of the doubt. */
const DOUBT_SWEEPS = 50;

/** The labels of all units, drawn with the partially centered effects held: see `Allocation`. */
export class UnitLabels implements Mixture, Conditional {
  readonly units: number;
  readonly count: number;
  readonly sizes: Float64Array;
  readonly probabilities: Float64Array;
  logLik = 0;
  /** The units' mean chance of not being in their likeliest cluster, as warm-up found it. It belongs in the state. */
  readonly doubt = new Float64Array(1);
  private readonly shortlists?: readonly Shortlist[];
  private readonly poolProbabilities: () => void;

  /** `prior` is the log weights, or the regression that stands in for them. `sparse` is for an inferred count. */
  constructor(
    private readonly all: Units,
    private readonly prior: Float64Array | MembershipRegression,
    sparse: boolean,
  ) {
    const { shards, sizes, count } = all;
    this.units = count;
    this.count = sizes.length;
    this.sizes = sizes;
    this.probabilities = new Float64Array(count * sizes.length).fill(1 / sizes.length);
    if (sparse && prior instanceof Float64Array)
      this.shortlists = shards.all.map(({ labels }) => new Shortlist(prior, labels.values));
    this.poolProbabilities = shards.pooling(shards.all.map(({ labels }) => labels.probabilities));
    shards.reserve(prior instanceof Float64Array ? sizes.length : prior.totals.length);
  }

  draw({ random, tuning }: Pick<Sweep, "random"> & Partial<Sweep>): void {
    const { shards } = this.all;
    const streams = shards.seed(random);
    if (!(this.prior instanceof Float64Array)) this.prior.update();
    this.logLik = shards.total((shard, s) => this.drawShard(shard, streams[s], this.shortlists?.[s]));
    if (!Number.isFinite(this.logLik)) throw new CollapseError("the likelihood was not finite");
    this.countSizes();
    this.poolProbabilities();
    for (const { labels, from, units } of shards.all) {
      for (let k = 0; k < this.count; k++)
        this.probabilities.set(
          labels.probabilities.subarray(k * units, (k + 1) * units),
          k * this.units + from,
        );
    }
    if (tuning) this.learnDoubt();
  }

  private learnDoubt(): void {
    const { probabilities, units, doubt } = this;
    let sure = 0;
    for (let i = 0; i < units; i++) {
      let most = 0;
      for (let at = i; at < probabilities.length; at += units) most = Math.max(most, probabilities[at]);
      sure += most;
    }
    doubt[0] += (1 - sure / units - doubt[0]) / DOUBT_SWEEPS;
  }

  /** Follows a regrouping of the shards. */
  countSizes(): void {
    this.all.shards.sum(this.sizes, ({ grouping }, sums) => sums.set(grouping.sizes));
  }

  /** Gives the regression its statistics under the current labels. */
  withTotals(membership: MembershipRegression): MembershipRegression {
    const { size, design, units } = membership;
    this.all.shards.sum(membership.totals, ({ labels: { values }, from }, sums) => {
      for (let j = 0; j < size; j++)
        for (let i = 0; i < values.length; i++) sums[values[i] * size + j] += design[j * units + from + i];
    });
    return membership;
  }

  /** Returns the shard's log-likelihood, and draws nothing unless that is finite. */
  private drawShard(shard: Shard, random: Random, shortlist?: Shortlist): number {
    const { labels, allocation, units } = shard;
    const { probabilities } = labels;
    allocation.hold();
    shortlist?.draw(random);
    for (let k = 0; k < this.count; k++) {
      if (shortlist?.excludes(k)) probabilities.fill(-Infinity, k * units, (k + 1) * units);
      else {
        allocation.logDensities(k, probabilities, k * units);
        if (shortlist) shortlist.addLogs(k, probabilities, k * units, units);
        else this.addLogPriors(k, shard);
      }
    }
    const logLik = labels.softmax(this.count);
    if (!Number.isFinite(logLik)) return logLik;
    labels.switch(random, this.count);
    allocation.release();
    shard.regroup();
    return logLik;
  }

  /** Adds the log of cluster k's prior probability to its column in the shard. */
  readonly addLogPriors = (k: number, { labels: { probabilities }, from, units }: Shard): void => {
    const { prior } = this;
    const column = k * units;
    if (prior instanceof Float64Array) for (let i = 0; i < units; i++) probabilities[column + i] += prior[k];
    else for (let i = 0; i < units; i++) probabilities[column + i] += prior.logs[k * this.units + from + i];
  };
}
