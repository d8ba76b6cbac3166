import { timesLog } from "../../../distributions/number/law.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { firstSelector } from "../graph/algebra.ts";
import { runLength, type Variable } from "../graph/graph.ts";
import type { Network } from "../graph/network.ts";
import type { Labeling } from "./labels.ts";
import { ClosedStep } from "./update.ts";

/** Whether every other node depends on one label of a Markov chain at most, and only by choosing with it. */
export function isHiddenChain(network: Network, variable: Variable): boolean {
  const { sequences, nodes, classes } = variable;
  if (!sequences || !classes || sequences.flat().some((term) => firstSelector(term) !== undefined))
    return false;
  const labelOf = new Map<number, number>();
  return nodes.every(({ at }) => {
    for (let k = 0; k < classes.count; k++) {
      for (const { group, member } of network.chosenBy(at, k)) {
        if (group.variable === variable) continue;
        if ((labelOf.get(group.members[member]) ?? at) !== at) return false;
        labelOf.set(group.members[member], at);
      }
    }
    return network.readersOf([at]).length === 0;
  });
}

/**
 * One sequence of a Markov chain, jointly. Forward filtering gives αₜ(k) ∝ eₜ(k) Σⱼ αₜ₋₁(j) Aⱼₖ; a draw and
 * the expectations both go back from the end, by P(zₜ₋₁ = j | zₜ = k) ∝ αₜ₋₁(j) Aⱼₖ.
 */
export class ChainStep extends ClosedStep {
  private readonly length: number;
  private readonly start: number;
  /** The initial probabilities, then the rows of A. */
  private readonly table: Float64Array;
  private readonly filtered: Float64Array;
  /** Σⱼ αₜ₋₁(j) Aⱼₖ. */
  private readonly predicted: Float64Array;
  /** The normalizer of each αₜ, as a factor and the log of another. */
  private readonly totals: Float64Array;
  private readonly peaks: Float64Array;

  constructor(
    private readonly labeling: Labeling,
    private readonly sequence: number,
  ) {
    super();
    const { count, variable } = labeling;
    this.length = runLength(variable);
    this.start = sequence * this.length;
    this.table = new Float64Array(count * (count + 1));
    this.filtered = new Float64Array(this.length * count);
    this.predicted = new Float64Array(this.length * count);
    this.totals = new Float64Array(this.length);
    this.peaks = new Float64Array(this.length);
  }

  gather(): void {
    const { labeling, filtered, predicted, table, start } = this;
    const { count } = labeling;
    this.readTable();
    for (let t = 0; t < this.length; t++) {
      const at = t * count;
      labeling.logWeights(start + t, filtered, at);
      for (let k = 0; k < count; k++) {
        let prior = t === 0 ? table[k] : 0;
        for (let j = 0; j < count && t > 0; j++)
          prior += filtered[at - count + j] * table[(j + 1) * count + k];
        predicted[at + k] = prior;
        // A state that cannot be reached must not set the scale for those that can.
        if (prior === 0) filtered[at + k] = -Infinity;
      }
      this.peaks[t] = labeling.exponentiate(start + t, filtered, at);
      let total = 0;
      for (let k = at; k < at + count; k++) {
        filtered[k] *= predicted[k];
        total += filtered[k];
      }
      if (!(total > 0)) throw labeling.impossible(start + t);
      for (let k = at; k < at + count; k++) filtered[k] /= total;
      this.totals[t] = total;
    }
  }

  /** log p(what label t touches | what the labels before it touch). */
  logPredictive(t: number): number {
    return this.peaks[t] + Math.log(this.totals[t]);
  }

  draw(sweep: Pick<Sweep, "random">): void {
    const { labeling, filtered, table } = this;
    const { count, scratch } = labeling;
    for (let t = this.length - 1, next = -1; t >= 0; t--) {
      for (let j = 0; j < count; j++)
        scratch[j] = filtered[t * count + j] * (next < 0 ? 1 : table[(j + 1) * count + next]);
      labeling.keep(this.start + t);
      next = labeling.draw(this.start + t, sweep);
    }
  }

  /** The entropy is that of the last label, plus that of each other given the next. */
  expect(): number {
    const { labeling, filtered, predicted, table, start, length } = this;
    const { count, scratch, probabilities, variable, context } = labeling;
    const pairs = context.network.pairs.get(variable);
    scratch.set(filtered.subarray((length - 1) * count));
    labeling.keep(start + length - 1);
    let entropy = labeling.expect(start + length - 1);
    for (let t = length - 1; t > 0; t--) {
      scratch.fill(0);
      for (let j = 0; j < count; j++) {
        for (let k = 0; k < count; k++) {
          const later = probabilities[k * variable.size + start + t];
          const back =
            later > 0
              ? (filtered[(t - 1) * count + j] * table[(j + 1) * count + k]) / predicted[t * count + k]
              : 0;
          if (pairs) pairs[((start + t) * count + j) * count + k] = later * back;
          scratch[j] += later * back;
          entropy -= timesLog(later * back, back);
        }
      }
      labeling.keep(start + t - 1);
      labeling.expect(start + t - 1);
    }
    return entropy;
  }

  /** Labels are summed out where draws are weighed. */
  logDensity(): number {
    return 0;
  }

  mode(): void {
    this.expect();
  }

  private readTable(): void {
    const { table, labeling } = this;
    const { count, context, variable } = labeling;
    const terms = variable.sequences?.[this.sequence] ?? [];
    const { moments, network } = context;
    for (let row = 0; row < table.length; row += count) {
      const node = variable.nodes[this.start + Math.min(row, 1, this.length - 1)];
      const group = moments && network.priorOf(node)[Math.max(row / count - 1, 0)]?.group;
      const averages = group && moments.averagesOf(group);
      if (averages) {
        for (let k = 0; k < count; k++) table[row + k] = Math.exp(averages.get(group, k + 1));
        continue;
      }
      let total = 0;
      for (let k = row; k < row + count; k++) {
        table[k] = terms[k].value(context.x);
        total += table[k];
      }
      for (let k = row; k < row + count; k++)
        table[k] *= Math.exp(context.moments?.gapOf(terms[k]) ?? 0) / total;
    }
  }
}
