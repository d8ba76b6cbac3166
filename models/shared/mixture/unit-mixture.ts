import { range, slices, sum } from "../../../core/arrays.ts";
import { Assignment } from "../../../core/assignment.ts";
import { addScaled } from "../../../core/dense.ts";
import { CollapseError } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { at } from "../../../core/simd/heap.ts";
import { Labels } from "../../../priors/categorical.ts";
import type { Conditional } from "../../../priors/conditional.ts";
import { DirichletWeights } from "../../../priors/dirichlet.ts";
import type { JumpMixture } from "../../../samplers/jumps.ts";
import { type Block, type Mixture, nested, type State } from "../../../samplers/model.ts";
import type { Workspace } from "../../family.ts";
import type { UnitFacts } from "../reading/table-data.ts";
import { misfitOf } from "./misfit.ts";

/** Units are handled this many at a time, so that their densities and statistics are computed in cache. */
export const CHUNK = 256;
/** Sums over units are made in up to this many fixed parts, which threads can share out. */
const MOST_PARTS = 16;
const CHUNKS_PER_PART = 16;

/** The densities of a mixture's components, as the pass over its units needs them. */
export interface Densities {
  /** How many sums each component gathers. 0 for components that go back to the rows themselves. */
  readonly width: number;
  /** The fewest chunks that are worth a thread, where they are unusually costly. */
  readonly chunksPerPart?: number;
  /** Called before each pass, once the parameters of the first `count` components are set. */
  beginPass?(count: number): void;
  /** Called before `logDensities` for each chunk of units. Unless `scored`, their probabilities are given. */
  beginChunk?(from: number, to: number, scored: boolean): void;
  /** Writes log fₖ(yᵢ) + `logWeight`, or its expectation, for at most `CHUNK` units, from `out[offset]` on. */
  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void;
  /**
   * Adds to component k's sums for the units that `logDensities` last saw, given their weights (on the heap).
   * With `random`, any further latent variables are drawn; without, their expectations are taken.
   */
  accumulate?(
    k: number,
    from: number,
    to: number,
    weights: Float64Array,
    sums: Float64Array,
    random?: Random,
  ): void;
}

/**
 * The weights and labels of a mixture of independent units, whatever its components. One pass computes
 * the membership probabilities, takes them or a draw from them, and gathers each component's statistics.
 * Case weights, known labels and sharing the pass among threads are handled here, for every family.
 */
export class UnitMixture implements Mixture, JumpMixture, Conditional {
  readonly units: number;
  readonly labels: Labels;
  readonly probabilities: Float64Array;
  readonly weights: DirichletWeights;
  readonly sizes: Float64Array;
  /** Each component's sums from the last pass. */
  readonly statistics: readonly Float64Array[];
  /** With a membership regression: each component's sums of the covariates, side by side. */
  readonly covariateSums: Float64Array;
  readonly state: State;
  readonly weightsBlock: Block;
  readonly labelsBlock: Block;
  readonly caseWeights?: Float64Array;
  /** Where the weights differ by unit: their logs, one column per component, used in place of `weights`. */
  localLogWeights?: Float64Array;
  /** The log-likelihood, then the sizes, then the statistics: for all units, and for each part of them. */
  private readonly totals: Float64Array;
  private readonly parts: readonly Float64Array[];
  private readonly partStatistics: readonly (readonly Float64Array[])[];
  /** The membership's covariates, one column of units each. */
  private readonly covariates: Float64Array;
  private readonly counter: Int32Array;
  private readonly chunkStorage: Float64Array;
  private readonly chunkWeights: readonly Float64Array[];

  constructor(
    private readonly workspace: Workspace,
    private readonly facts: UnitFacts,
    readonly capacity: number,
    private readonly densities: Densities,
    concentration = 1,
  ) {
    const { heap, team } = workspace;
    this.units = facts.units.length;
    this.labels = new Labels(heap, this.units, capacity);
    this.probabilities = this.labels.probabilities;
    this.weights = new DirichletWeights(capacity, concentration);
    const columns = workspace.membership?.data.columns ?? [];
    const length = 1 + capacity * (1 + densities.width + columns.length);
    this.covariates = heap.floats(columns.length * this.units);
    for (const [j, column] of columns.entries()) this.covariates.set(column, j * this.units);
    const statisticsOf = (sums: Float64Array): Float64Array[] =>
      slices(sums.subarray(1 + capacity), capacity, densities.width);
    this.totals = new Float64Array(length);
    this.sizes = this.totals.subarray(1, 1 + capacity);
    this.statistics = statisticsOf(this.totals);
    this.covariateSums = this.totals.subarray(length - capacity * columns.length);
    const parts = Math.min(
      MOST_PARTS,
      Math.ceil(this.units / (densities.chunksPerPart ?? CHUNKS_PER_PART) / CHUNK),
    );
    this.parts = range(parts).map(() => heap.floats(length));
    this.partStatistics = this.parts.map(statisticsOf);
    if (parts > 1 && densities.width > 0) team.reserve(parts * length);
    this.counter = Int32Array.of(capacity);
    this.caseWeights = facts.caseWeights && heap.copyOf(facts.caseWeights);
    this.chunkStorage = heap.floats(capacity * CHUNK);
    this.chunkWeights = slices(this.chunkStorage, capacity, CHUNK);
    const { logs, values } = this.weights;
    this.state = { count: this.counter, totals: this.totals, ...nested("weights", { logs, values }) };
    this.weightsBlock = {
      name: "weights",
      role: "parameter",
      conditional: () => this.weights.given(this.sizes, this.count),
    };
    this.labelsBlock = { name: "labels", role: "latent", conditional: () => this };
  }

  get count(): number {
    return this.counter[0];
  }

  set count(count: number) {
    this.counter[0] = count;
  }

  get logLik(): number {
    return this.totals[0];
  }

  get logTotals(): Float64Array {
    return this.labels.logTotals;
  }

  get known(): Int32Array | undefined {
    return this.facts.known;
  }

  /** How many of the first components have known labels. */
  get pinned(): number {
    return this.facts.clusterLabels?.length ?? 0;
  }

  /** The number of units, with their case weights. */
  get observations(): number {
    return this.caseWeights ? sum(this.caseWeights) : this.units;
  }

  draw({ random }: { random: Random }): void {
    this.pass(true, random);
  }

  expect(): number {
    return this.pass(true);
  }

  /** Writes each unit's weight in component k: its probability times its case weight. For EM and VB. */
  unitWeights(k: number, out: Float64Array): void {
    for (let i = 0; i < this.units; i++)
      out[i] = this.probabilities[k * this.units + i] * (this.caseWeights?.[i] ?? 1);
  }

  /** Puts every unit in one component, renumbered to suit the known labels, and gathers the statistics. */
  assign(labels: Int32Array, count: number): void {
    const { known } = this.facts;
    const match = new Assignment(count);
    known?.forEach((k, i) => {
      if (k >= 0) match.gain[labels[i] * count + k]++;
    });
    const renumbered = known ? match.solve() : range(count);
    this.count = count;
    this.probabilities.fill(0);
    for (let i = 0; i < this.units; i++) {
      this.labels.values[i] = known && known[i] >= 0 ? known[i] : renumbered[labels[i]];
      this.probabilities[this.labels.values[i] * this.units + i] = 1;
    }
    this.pass(false);
  }

  /** Drops component k; those after it move down, as their parameters must have done. `shareOut` must follow. */
  remove(k: number): void {
    this.weights.logs.copyWithin(k, k + 1);
    this.probabilities.copyWithin(k * this.units, (k + 1) * this.units);
    this.sizes[--this.count] = 0;
  }

  /** Gives the units of dropped components to the others: by density, or before those are set, by probability. */
  shareOut(byDensity: boolean): void {
    const { probabilities, units } = this;
    if (!byDensity) {
      for (let cell = 0; cell < this.count * units; cell++)
        probabilities[cell] = Math.log(probabilities[cell] + 1e-300);
      this.labels.normalize(this.count);
    }
    this.pass(byDensity);
  }

  /** Σᵢ f(i), with the case weights. */
  total(term: (i: number) => number): number {
    let total = 0;
    for (let i = 0; i < this.units; i++) total += (this.caseWeights?.[i] ?? 1) * term(i);
    return total;
  }

  misfit(): number {
    return misfitOf(this, this.caseWeights);
  }

  /** With `score` the probabilities are computed; without, those that are there are used. */
  private pass(score: boolean, random?: Random): number {
    const { parts, totals, units } = this;
    const { team } = this.workspace;
    const perPart = Math.ceil(units / parts.length / CHUNK) * CHUNK;
    this.densities.beginPass?.(this.count);
    for (let part = 0; part < parts.length; part++) {
      if (!team.owns(part)) continue;
      parts[part].fill(0);
      const end = Math.min((part + 1) * perPart, units);
      for (let from = part * perPart; from < end; from += CHUNK)
        this.passChunk(part, from, Math.min(from + CHUNK, end), score, random);
    }
    team.exchange(parts);
    totals.set(parts[0]);
    for (let part = 1; part < parts.length; part++) addScaled(totals, 1, parts[part]);
    if (!Number.isFinite(totals[0])) throw new CollapseError("the likelihood was not finite");
    return totals[0];
  }

  private passChunk(part: number, from: number, to: number, score: boolean, random?: Random): void {
    const { count, units, probabilities, densities, chunkWeights, caseWeights } = this;
    const { kernels } = this.workspace.heap;
    const sums = this.parts[part];
    densities.beginChunk?.(from, to, score);
    for (let k = 0; k < count; k++) {
      if (score) this.logJoint(k, from, to);
      else if (densities.accumulate) densities.logDensities(k, from, to, 0, chunkWeights[k], 0);
    }
    if (score) sums[0] += this.normalize(from, to);
    if (random) this.drawCounts(from, to, random);
    for (let k = 0; k < count; k++) {
      const weights = chunkWeights[k];
      if (!random) {
        const column = at(probabilities, k * units + from);
        if (caseWeights) kernels.multiplyEach(column, at(caseWeights, from), at(weights), to - from);
        else kernels.combine(0, 0, 0, to - from, 0, column, at(weights));
      }
      sums[1 + k] += kernels.sumOf(at(weights), to - from);
      const size = this.covariates.length / units;
      if (size > 0)
        kernels.addDots(
          at(this.covariates, from),
          units,
          size,
          to - from,
          at(weights),
          at(sums, sums.length - (this.capacity - k) * size),
        );
      densities.accumulate?.(k, from, to, weights, this.partStatistics[part][k], random);
    }
  }

  private logJoint(k: number, from: number, to: number): void {
    const { probabilities, localLogWeights: local } = this;
    const column = k * this.units;
    this.densities.logDensities(k, from, to, local ? 0 : this.weights.logs[k], probabilities, column + from);
    for (let cell = column + from; local && cell < column + to; cell++) probabilities[cell] += local[cell];
  }

  private normalize(from: number, to: number): number {
    const { count, caseWeights } = this;
    const { known } = this.facts;
    const { logTotals } = this.labels;
    const { kernels } = this.workspace.heap;
    if (known) this.labels.restrict(known, count, from, to);
    const logLik = this.labels.softmax(count, from, to);
    if (!caseWeights) return logLik;
    kernels.multiplyEach(at(logTotals, from), at(caseWeights, from), at(this.chunkWeights[0]), to - from);
    return kernels.sumOf(at(this.chunkWeights[0]), to - from);
  }

  /** A unit of weight w stands for w units, each with a label of its own; a fraction left over gets one too. */
  private drawCounts(from: number, to: number, random: Random): void {
    const { count, units, probabilities, chunkWeights, caseWeights, labels } = this;
    this.chunkStorage.fill(0, 0, count * CHUNK);
    labels.draw(random, count, from, to);
    if (!caseWeights) {
      for (let i = from; i < to; i++) this.chunkStorage[labels.values[i] * CHUNK + i - from] = 1;
      return;
    }
    for (let i = from; i < to; i++) {
      const weight = caseWeights[i];
      let others = Math.max(Math.ceil(weight) - 1, 0);
      chunkWeights[labels.values[i]][i - from] = weight - others;
      for (let k = 0, left = 1; others > 0; k++) {
        const probability = probabilities[k * units + i];
        const taken =
          k === count - 1 || probability >= left ? others : random.binomial(others, probability / left);
        chunkWeights[k][i - from] += taken;
        others -= taken;
        left -= probability;
      }
    }
  }
}
