import { sum } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import { DirichletWeights } from "../../../priors/dirichlet.ts";
import type { Urn } from "../../../samplers/allocation.ts";
import type { Answers } from "../data.ts";
import type { Part } from "./part.ts";

const MOST_CELLS = 256;
/** A table of cells costs as much to fill as this many rows for each cell cost to look up. */
const ROWS_PER_CELL = 8;
/** No answer is impossible, so that every new row has a likelihood. */
const LEAST_PROBABILITY = 1e-15;
/** Where an accelerated step overshoots 0, the probability shrinks by this factor instead. */
const SHRINKAGE = 0.25;

interface Member extends Answers {
  readonly levels: number;
  /** Its number of codes: the levels, and one more if it has gaps. */
  readonly radix: number;
  /** Where its levels begin among those of the group. */
  readonly first: number;
  readonly kernel: DirichletWeights;
  readonly counts: Float64Array;
}

function radixOf({ item, codes }: Answers): number {
  return item.levels.length + Number(codes.includes(item.levels.length));
}

/** Cuts the items into groups whose joint answers fit in a byte. */
export function groupsOf(items: readonly Answers[]): Answers[][] {
  const groups: Answers[][] = [];
  let cells = Infinity;
  for (const answers of items) {
    const radix = radixOf(answers);
    if (cells * radix > Math.min(MOST_CELLS, answers.codes.length / ROWS_PER_CELL)) {
      groups.push([]);
      cells = 1;
    }
    groups[groups.length - 1].push(answers);
    cells *= radix;
  }
  return groups;
}

/**
 * Categorical items, each with probabilities θ ~ Dirichlet(α) in each class. A row's answers to them all are one code,
 * so that a pass looks up Σⱼ log θⱼ(yⱼ) once and counts once. The counts of the levels are the margins of the cells'.
 * A class's parameters are the probabilities of all levels, and then their logs.
 */
export class CategoricalPart implements Part {
  readonly parameters: Float64Array;
  readonly size: number;
  readonly width: number;
  private readonly members: readonly Member[];
  private readonly levels: number;
  private readonly codes: Uint8Array;
  private readonly tables: Float64Array;
  private readonly folded: Float64Array;

  constructor(
    items: readonly Answers[],
    slots: number,
    private readonly concentration: number,
  ) {
    const codes = new Uint8Array(items[0].codes.length);
    let [cells, first] = [1, 0];
    this.members = items.map((answers) => {
      const [levels, radix, own] = [answers.item.levels.length, radixOf(answers), answers.codes];
      for (let i = 0; i < codes.length; i++) codes[i] += cells * own[i];
      cells *= radix;
      first += levels;
      const kernel = new DirichletWeights(levels, concentration);
      return { ...answers, levels, radix, first: first - levels, kernel, counts: new Float64Array(levels) };
    });
    this.codes = codes;
    this.levels = first;
    this.size = 2 * first;
    this.width = cells;
    this.parameters = new Float64Array(slots * this.size);
    this.tables = new Float64Array(slots * cells);
    this.folded = new Float64Array(cells);
  }

  reset(k: number): void {
    for (const { first, levels } of this.members)
      for (let level = 0; level < levels; level++) this.set(k, first + level, 1 / levels);
  }

  write(k: number, out: Float64Array): void {
    for (const { first, levels, offset } of this.members)
      for (let level = 0; level < levels; level++)
        out[offset + level] = this.parameters[k * this.size + first + level];
  }

  load(k: number, values: ArrayLike<number>): void {
    for (const { first, levels, offset } of this.members)
      for (let level = 0; level < levels; level++) this.set(k, first + level, values[offset + level]);
  }

  prepare(k: number): void {
    const { tables, parameters } = this;
    const start = k * this.width;
    tables[start] = 0;
    let cells = 1;
    for (const { first, levels, radix } of this.members) {
      for (let code = radix - 1; code >= 0; code--) {
        const log = code < levels ? parameters[k * this.size + this.levels + first + code] : 0;
        for (let cell = start; cell < start + cells; cell++) tables[cell + code * cells] = tables[cell] + log;
      }
      cells *= radix;
    }
  }

  addLogDensities(k: number, from: number, to: number, out: Float64Array, shift: number): void {
    const { tables, codes } = this;
    const start = k * this.width;
    for (let i = from; i < to; i++) out[i + shift] += tables[start + codes[i]];
  }

  accumulate(from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { codes } = this;
    for (let i = from; i < to; i++) sums[codes[i]] += weights[i - from];
  }

  /** Towards random probabilities, so that starts differ even where few patterns of answers make their partitions equal. */
  smooth(sums: Float64Array, share: number, random: Random): void {
    const { folded } = this;
    folded[0] = 1;
    let cells = 1;
    for (const { levels, radix } of this.members) {
      for (let code = radix - 1; code >= 0; code--) {
        const factor = code < levels ? random.exponential() : 0;
        for (let cell = 0; cell < cells; cell++) folded[cell + code * cells] = folded[cell] * factor;
      }
      cells *= radix;
    }
    const scale = sum(sums) / sum(folded);
    for (let cell = 0; cell < cells; cell++) sums[cell] += share * (scale * folded[cell] - sums[cell]);
  }

  mode(k: number, sums: Float64Array): void {
    this.count(k, sums);
    for (const { counts, first, levels } of this.members) {
      const total = sum(counts);
      for (let level = 0; level < levels && total > 0; level++)
        this.set(k, first + level, counts[level] / total);
    }
  }

  expect(k: number, sums: Float64Array): number {
    this.count(k, sums);
    let total = 0;
    for (const member of this.members) {
      total += member.kernel.given(member.counts).expect();
      this.take(k, member);
    }
    return total;
  }

  draw(k: number, sums: Float64Array, random: Random): void {
    this.count(k, sums);
    for (const member of this.members) {
      member.kernel.given(member.counts).draw({ random });
      this.take(k, member);
    }
  }

  plugInGap(k: number, sums: Float64Array): number {
    this.count(k, sums);
    let total = 0;
    for (const member of this.members) {
      const values = this.parameters.subarray(k * this.size + member.first);
      for (let level = 0; level < member.levels; level++)
        total += member.counts[level] * Math.log(values[level]);
      total -= this.logLik(k, member);
    }
    return total;
  }

  drawFromPrior(k: number, random: Random): void {
    this.draw(k, this.folded.fill(0), random);
  }

  /** Since q is the posterior, p(θ)/q(θ) = m(counts)/f(counts | θ). */
  refit(k: number, sums: Float64Array, random?: Random): number {
    if (random) this.draw(k, sums, random);
    else this.count(k, sums);
    let total = 0;
    for (const member of this.members)
      total += member.kernel.given(member.counts).logMarginal(this.concentration) - this.logLik(k, member);
    return total;
  }

  /** A level's predictive probability is (α + its count)/(Lα + the count of all). */
  urn(): Urn {
    const { members, concentration } = this;
    const counts = new Float64Array(this.levels);
    const totals = new Float64Array(members.length);
    return {
      clear() {
        counts.fill(concentration);
        for (let j = 0; j < members.length; j++) totals[j] = concentration * members[j].levels;
      },
      add(unit) {
        for (let j = 0; j < members.length; j++) {
          const { codes, levels, first } = members[j];
          if (codes[unit] === levels) continue;
          counts[first + codes[unit]]++;
          totals[j]++;
        }
      },
      logPredictive(unit) {
        let product = 1;
        for (let j = 0; j < members.length; j++) {
          const { codes, levels, first } = members[j];
          if (codes[unit] < levels) product *= counts[first + codes[unit]] / totals[j];
        }
        return Math.log(product);
      },
    };
  }

  /** Sets each item's counts, summing out the last item's code and then the one before it. */
  private count(k: number, sums: Float64Array): void {
    const { folded, members } = this;
    folded.set(sums);
    for (let j = members.length - 1, cells = this.width; j >= 0; j--) {
      const { radix, levels, counts, first } = members[j];
      cells /= radix;
      for (let code = 0; code < radix; code++) {
        let total = 0;
        for (let cell = 0; cell < cells; cell++) {
          total += folded[code * cells + cell];
          if (code > 0) folded[cell] += folded[code * cells + cell];
        }
        if (code < levels) counts[code] = total;
      }
      const all = Math.abs(sum(counts));
      for (let level = 0; level < levels; level++)
        if (counts[level] < 0)
          counts[level] = SHRINKAGE * all * this.parameters[k * this.size + first + level];
    }
  }

  private logLik(k: number, { counts, first }: Member): number {
    return dot(counts, this.parameters.subarray(k * this.size + this.levels + first));
  }

  private set(k: number, level: number, probability: number): void {
    const kept = Math.max(probability, LEAST_PROBABILITY);
    this.parameters[k * this.size + level] = kept;
    this.parameters[k * this.size + this.levels + level] = Math.log(kept);
  }

  private take(k: number, { kernel, first }: Member): void {
    this.parameters.set(kernel.values, k * this.size + first);
    this.parameters.set(kernel.logs, k * this.size + this.levels + first);
  }
}
