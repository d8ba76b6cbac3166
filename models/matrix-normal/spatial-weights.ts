import { slices } from "../../core/arrays.ts";
import type { Random } from "../../core/random.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import type { Sweep } from "../../priors/conditional.ts";
import { type Graph, MarkovField } from "../../priors/markov-field.ts";
import { SPARE_SLOTS } from "../../samplers/jumps.ts";
import { type Block, type State, sampledBlock } from "../../samplers/model.ts";
import type { LocalWeights } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";

/** The strength is updated in every sweep if a factorization takes at most this many multiplications per unit. */
const AFFORDABLE = 600;
/** Its steps are spread evenly, in logs, from the whole range down to this share of it. */
const SHORTEST_STEP = 0.05;

/**
 * Weights that vary over a graph (Fernández and Green 2002): unit i has wᵢₖ ∝ exp xᵢₖ, where the fields
 * xₖ ~ N(0, (I + sL)⁻¹) are independent and their strength s is uniform on (0, `most`).
 */
export class SpatialWeights implements LocalWeights {
  readonly blocks: readonly Block[];
  readonly state: State;
  private readonly storage: Float64Array;
  private readonly fields: readonly Float64Array[];
  /** The prior at the present strength, and at a proposed one. */
  private readonly priors: MarkovField[];
  private readonly proposed: Float64Array;
  /** exp x, one column per slot; and each unit's sum of them, or its log. */
  private readonly masses: Float64Array;
  private readonly totals: Float64Array;
  private readonly logTotals: Float64Array;
  private readonly logWeights: Float64Array;
  private readonly members: Float64Array;
  private readonly meanWeights: Float64Array;

  /** `strength` holds s. */
  constructor(
    private readonly heap: Heap,
    private readonly mixture: UnitMixture,
    private readonly graph: Graph,
    private readonly strength: Float64Array,
    private readonly most: number,
  ) {
    const { units, capacity } = mixture;
    const slots = capacity + SPARE_SLOTS;
    this.storage = heap.floats(slots * units);
    this.fields = slices(this.storage, slots, units);
    this.priors = [new MarkovField(graph), new MarkovField(graph)];
    this.proposed = heap.floats(capacity * units);
    this.masses = heap.floats(slots * units);
    this.totals = heap.floats(units);
    this.logTotals = heap.floats(units);
    this.members = heap.floats(slots);
    this.meanWeights = new Float64Array(capacity);
    this.logWeights = new Float64Array(capacity * units);
    mixture.localLogWeights = this.logWeights;
    this.state = { fields: this.storage, strength, labels: mixture.labels.values };
    const period = Math.ceil((this.priors[0].cost + 1) / (AFFORDABLE * units));
    this.blocks = [
      sampledBlock("spatial strength", (sweep) => {
        if (sweep.age % period === 0) this.updateStrength(sweep);
      }),
      sampledBlock("spatial fields", (sweep) => this.updateFields(sweep)),
    ];
  }

  reset(): void {
    this.storage.fill(0);
    this.logWeights.fill(0);
    this.strength[0] = this.most / 2;
  }

  /** `commit` has left all that a proposal needs. */
  begin(): void {}

  drawFromPrior(slot: number, _count: number, random: Random): void {
    this.priors[0].at(this.strength[0]).draw(random, this.fields[slot]);
  }

  /** The first part keeps the field and the second draws one from the prior, so that nothing enters the ratio. */
  split(whole: number, first: number, second: number, _sizes: Float64Array, random: Random): void {
    this.copy(whole, first);
    this.drawFromPrior(second, 0, random);
  }

  merge(whole: number, first: number): void {
    this.copy(first, whole);
  }

  logSplitRatio(): number {
    return 0;
  }

  copy(from: number, to: number): void {
    this.fields[to].set(this.fields[from]);
  }

  addLogs(slot: number, out: Float64Array): void {
    const field = this.fields[slot];
    for (let i = 0; i < out.length; i++) out[i] += field[i] - this.logTotals[i];
  }

  logTotal(members: Float64Array): number {
    const { kernels } = this.heap;
    const { units } = this.mixture;
    return this.sumLogTotals(this.storage, members) - kernels.sumOf(at(this.logTotals), units);
  }

  commit(count: number): void {
    const { storage, masses, logTotals, logWeights, meanWeights } = this;
    const { units } = this.mixture;
    const { kernels } = this.heap;
    masses.set(storage.subarray(0, count * units));
    kernels.softmaxRows(at(masses), units, count, units, at(logTotals));
    for (let k = 0; k < count; k++) {
      meanWeights[k] = kernels.sumOf(at(masses, k * units), units);
      for (let i = 0; i < units; i++) logWeights[k * units + i] = storage[k * units + i] - logTotals[i];
    }
    this.mixture.weights.set(meanWeights.subarray(0, count));
  }

  /** Sets `masses` and `totals` from the `members` of `fields`. */
  private exponentiate(fields: Float64Array, members: Float64Array): void {
    const { masses, totals } = this;
    const { units } = this.mixture;
    const { kernels } = this.heap;
    totals.fill(0);
    for (let slot = 0; slot < members.length; slot++) {
      if (!members[slot]) continue;
      const column = at(masses, slot * units);
      kernels.expEach(at(fields, slot * units), column, units);
      kernels.combine(column, units, 1, units, at(members, slot), at(totals), at(totals));
    }
  }

  private sumLogTotals(fields: Float64Array, members: Float64Array): number {
    const { kernels } = this.heap;
    const { totals } = this;
    this.exponentiate(fields, members);
    kernels.logEach(at(totals), at(totals), totals.length);
    return kernels.sumOf(at(totals), totals.length);
  }

  private inUse(): Float64Array {
    return this.members.fill(0).fill(1, 0, this.mixture.count);
  }

  /** log p(labels | fields). */
  private logLikelihood(fields: Float64Array): number {
    const { units, labels } = this.mixture;
    let total = 0;
    for (let i = 0; i < units; i++) total += fields[labels.values[i] * units + i];
    return total - this.sumLogTotals(fields, this.inUse());
  }

  /** Each value is proposed from its prior given its neighbors, and accepted by the weight of the unit's label. */
  private updateFields(sweep: Sweep): void {
    const { graph, masses, totals } = this;
    const { count, units, labels } = this.mixture;
    const { random } = sweep;
    const strength = this.strength[0];
    this.exponentiate(this.storage, this.inUse());
    let accepted = 0;
    for (let i = 0; i < units; i++) {
      const neighbors = graph[i];
      const variance = 1 / (1 + strength * neighbors.length);
      const sd = Math.sqrt(variance);
      for (let k = 0; k < count; k++) {
        const field = this.fields[k];
        let around = 0;
        for (let j = 0; j < neighbors.length; j++) around += field[neighbors[j]];
        const value = strength * around * variance + sd * random.normal();
        const mass = Math.exp(value);
        const before = masses[k * units + i];
        const total = totals[i] - before + mass;
        if (random.uniform() * total > (labels.values[i] === k ? mass / before : 1) * totals[i]) continue;
        field[i] = value;
        totals[i] = total;
        accepted++;
      }
    }
    sweep.tally(accepted, count * units);
    this.commit(count);
  }

  /**
   * A Metropolis step that carries the fields along: their whitened form is held fixed, so only the labels judge
   * it. Given the fields themselves, which say far more about s than the labels do, s would hardly move.
   */
  private updateStrength(sweep: Sweep): void {
    const { priors, proposed, most, totals: noise } = this;
    const { count, units } = this.mixture;
    const { random } = sweep;
    const step = most * SHORTEST_STEP ** random.uniform() * (2 * random.uniform() - 1);
    const strength = most - Math.abs(most - Math.abs(this.strength[0] + step));
    for (let k = 0; k < count; k++) {
      priors[0].at(this.strength[0]).whiten(this.fields[k], noise);
      priors[1].at(strength).color(noise, proposed.subarray(k * units, (k + 1) * units));
    }
    const accepted = this.logLikelihood(proposed) - this.logLikelihood(this.storage) > -random.exponential();
    sweep.tally(Number(accepted), 1);
    if (!accepted) return;
    this.storage.set(proposed.subarray(0, count * units));
    this.strength[0] = strength;
    priors.reverse();
  }
}
