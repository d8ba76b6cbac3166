import type { Random } from "../../../core/random.ts";
import { LOG_2PI } from "../../../core/special.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import { bactrianStep, tunedWidth } from "../../../samplers/bactrian.ts";
import { DIFFERENCE, safeCurvature } from "../../../samplers/differences.ts";
import type { State } from "../../../samplers/model.ts";
import type { Further, FurtherParameters } from "../blocks/further.ts";
import type { OutcomePlace } from "./shard.ts";

/** The prior counts as this many rows when a proposal's width is scaled to a cluster. */
const PRIOR_ROWS = 4;

/**
 * The conditionals of an outcome's further parameters, which need no more of a law than its log-likelihood. Each takes
 * a Metropolis step on its free scale, for all clusters in one pass over the rows.
 */
export class FurtherMoves implements Conditional {
  readonly state: State;
  /** For each parameter, its proposals' width times the root of the rows that inform it. */
  private readonly widths: Float64Array;
  /** Each cluster's log-likelihood and number of rows, at the current values and at a proposal. */
  private readonly here: Float64Array;
  private readonly there: Float64Array;
  private readonly before: Float64Array;
  private readonly logRatios: Float64Array;
  private readonly clusters: number;

  constructor(
    private readonly place: OutcomePlace,
    readonly parameters: FurtherParameters,
  ) {
    this.clusters = place.units.sizes.length;
    this.widths = new Float64Array(parameters.all.length).fill(5);
    [this.here, this.there] = [0, 1].map(() => new Float64Array(2 * this.clusters));
    [this.before, this.logRatios] = [0, 1].map(() => new Float64Array(this.clusters));
    this.state = { strides: this.widths };
    place.units.shards.reserve(this.here.length);
  }

  draw(sweep: Sweep): void {
    const all = this.parameters.current();
    this.predict();
    this.measure(this.here);
    for (let j = 0; j < all.length; j++) {
      // Late entry ties the clusters together, so they must take turns.
      const together = this.place.lateEntry && all[j].varies ? 1 : this.clusters;
      for (let g = 0; g < this.clusters; g += together) this.step(sweep, all[j], j, g, g + together);
    }
    this.parameters.precisionPrior?.draw(sweep, this.clusters);
  }

  /** One Newton step in each parameter. With `cluster`, only in those that are its own. */
  climb(cluster?: number): void {
    this.predict(cluster);
    for (const one of this.parameters.current()) {
      if (!one.varies && cluster === undefined) this.set(one, this.localNormal(one).mean);
      for (let g = cluster ?? 0; one.varies && g <= (cluster ?? this.clusters - 1); g++)
        this.set(one, this.localNormal(one, g).mean, g);
    }
  }

  /**
   * Draws cluster g's own parameters from normal approximations, or moves them to those in `to`. Returns the log
   * density of that on the free scale, or NaN where a draw leaves the range.
   */
  jump(g: number, random: Random, to?: readonly Float64Array[]): number {
    let logDensity = 0;
    this.predict(g);
    for (const one of this.parameters.current()) {
      if (!one.varies) continue;
      const { mean, sd } = this.localNormal(one, g);
      const u = to ? one.parameter.free(to[one.position][g]) : mean + sd * random.normal();
      if (!to && !one.parameter.admits(u)) return Number.NaN;
      this.set(one, u, g);
      logDensity -= (((u - mean) / sd) ** 2 + LOG_2PI) / 2 + Math.log(sd);
    }
    return logDensity;
  }

  private step(
    sweep: Sweep,
    { parameter, values, varies }: Further,
    j: number,
    from: number,
    to: number,
  ): void {
    const { here, there, before, logRatios, clusters, widths } = this;
    const span = varies ? 1 : clusters;
    const entryBefore = this.place.lateEntry?.update() ?? 0;
    before.set(values);
    for (let g = from; g < to; g += span) {
      const u = parameter.free(values[g]);
      const width = widths[j] / Math.sqrt(totalOf(here, 1, g, span) + PRIOR_ROWS);
      const proposed = u + width * bactrianStep(sweep.random);
      logRatios[g] = -Infinity;
      if (!parameter.admits(proposed)) continue;
      logRatios[g] = parameter.logPrior(proposed) - parameter.logPrior(u);
      values.fill(parameter.value(proposed), g, g + span);
    }
    this.measure(there, to - from === clusters ? undefined : from);
    const entryRise = (this.place.lateEntry?.update() ?? 0) - entryBefore;
    for (let g = from; g < to; g += span) {
      const logRatio = entryRise + logRatios[g] + totalOf(there, 0, g, span) - totalOf(here, 0, g, span);
      const accepted = logRatio > -sweep.random.exponential();
      if (accepted) for (let k = g; k < g + span; k++) here[2 * k] = there[2 * k];
      else values.fill(before[g], g, g + span);
      if (totalOf(here, 1, g, span) === 0) continue;
      sweep.tally(Number(accepted), 1);
      if (sweep.tuning) widths[j] = tunedWidth(widths[j], Number(accepted), sweep);
    }
  }

  /** Newton's step and spread for one parameter, in one cluster or in all, by central differences. */
  private localNormal(one: Further, cluster?: number): { mean: number; sd: number } {
    const { parameter, values } = one;
    const [from, to] = cluster === undefined ? [0, this.clusters] : [cluster, cluster + 1];
    const value = values[from];
    const u = parameter.free(value);
    const [below, center, above] = [u - DIFFERENCE, u, u + DIFFERENCE].map((point) => {
      values.fill(parameter.value(point), from, to);
      this.measure(this.there, cluster);
      return (
        totalOf(this.there, 0, from, to - from) +
        parameter.logPrior(point) +
        (this.place.lateEntry?.update() ?? 0)
      );
    });
    values.fill(value, from, to);
    const gradient = (above - below) / (2 * DIFFERENCE) || 0;
    const curvature = safeCurvature((2 * center - above - below) / DIFFERENCE ** 2, gradient);
    return { mean: u + gradient / curvature, sd: 1 / Math.sqrt(curvature) };
  }

  private set({ parameter, values }: Further, u: number, cluster?: number): void {
    values.fill(parameter.within(parameter.value(u)), cluster ?? 0, (cluster ?? this.clusters) + 1);
  }

  private predict(cluster?: number): void {
    this.place.units.shards.each(({ outcomes }) => outcomes[this.place.index].predict(cluster));
  }

  private measure(out: Float64Array, cluster?: number): void {
    this.place.units.shards.sum(out, ({ outcomes }, sums) =>
      outcomes[this.place.index].addLogLiks(sums, cluster),
    );
  }
}

/** The sum of one of each cluster's two numbers, over `span` clusters from g on. */
function totalOf(pairs: Float64Array, which: number, g: number, span: number): number {
  let total = 0;
  for (let k = g; k < g + span; k++) total += pairs[2 * k + which];
  return total;
}
