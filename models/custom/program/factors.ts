// The log densities of groups, as functions of a program's registers. Like laws are summed in one loop.

import type { Density } from "../../../distributions/number/law.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import type { Group } from "../graph/group.ts";
import type { Term, Terms } from "../graph/terms.ts";

/** Gives a term its place among the program's outputs. */
export type Ask = (term: Term) => number;

export interface Factors {
  /** Replaces each place among the outputs by its register. */
  link(outputs: Int32Array): void;
  /** Takes from x the labels and the values that do not move. */
  load(x: Float64Array): void;
  /** Their log density, up to a constant. With `adjoints`, adds its derivative in each register. */
  total(values: Float64Array, adjoints?: Float64Array): number;
}

function relink(outputs: Int32Array, ...lists: Int32Array[]): void {
  for (const list of lists) for (let i = 0; i < list.length; i++) list[i] = outputs[list[i]];
}

/** Members `from` to `to` of a group. */
export interface Span {
  readonly group: Group;
  readonly from: number;
  readonly to: number;
}

/** Σ −n log s − (Q + n (v − m)²) / 2s², for n values with the mean v and the sum of squares Q about it. */
export class NormalFactors implements Factors {
  private readonly spans: Span[] = [];
  /** By span. One member that moves has a register of its own; otherwise that holds 0, and `centers` holds v. */
  private readonly moves: Uint8Array;
  private readonly members: Int32Array;
  private readonly means: Int32Array;
  private readonly counts: Float64Array;
  private readonly centers: Float64Array;
  /** By run of spans with one sd. */
  private readonly sds: Int32Array;
  private readonly ends: Int32Array;
  private readonly sizes: Float64Array;
  private readonly squares: Float64Array;

  constructor(groups: readonly Group[], terms: Terms, isMoving: (slot: number) => boolean, ask: Ask) {
    const { spans } = this;
    const runs = new Map<string, Group[]>();
    for (const group of groups)
      if (!runs.get(group.terms[1].key)?.push(group)) runs.set(group.terms[1].key, [group]);
    this.sds = Int32Array.from(runs.values(), ([group]) => ask(group.terms[1]));
    this.ends = Int32Array.from(runs.values(), (run) => {
      for (const group of run) {
        if (!group.members.some(isMoving)) spans.push({ group, from: 0, to: group.members.length });
        else for (const from of group.members.keys()) spans.push({ group, from, to: from + 1 });
      }
      return spans.length;
    });
    const zero = terms.constant(0);
    this.moves = Uint8Array.from(spans, ({ group, from }) => Number(isMoving(group.members[from])));
    this.members = Int32Array.from(spans, ({ group, from }, i) =>
      ask(this.moves[i] ? terms.slot(group.members[from]) : zero),
    );
    this.means = Int32Array.from(spans, ({ group }) => ask(group.terms[0]));
    this.counts = new Float64Array(spans.length);
    this.centers = new Float64Array(spans.length);
    this.sizes = new Float64Array(runs.size);
    this.squares = new Float64Array(runs.size);
  }

  link(outputs: Int32Array): void {
    relink(outputs, this.sds, this.members, this.means);
  }

  load(x: Float64Array): void {
    const { spans, ends, counts, centers, sizes, squares, moves } = this;
    for (let r = 0, i = 0; r < ends.length; r++) {
      sizes[r] = squares[r] = 0;
      for (; i < ends[r]; i++) {
        const { group, from, to } = spans[i];
        centers[i] = moves[i] ? 0 : x[group.members[from]];
        if (to === from + 1) counts[i] = group.weight(x, from);
        else {
          group.gather(x, centers[i]);
          counts[i] = group.count;
          if (group.count > 0) centers[i] += group.first / group.count;
          group.gather(x, centers[i]);
          squares[r] += group.second;
        }
        sizes[r] += counts[i];
      }
    }
  }

  total(values: Float64Array, adjoints?: Float64Array): number {
    const { sds, ends, sizes, members, means, counts, centers } = this;
    let total = 0;
    // The sds of single values are multiplied up, to take few logs.
    let product = 1;
    for (let r = 0, from = 0; r < ends.length; from = ends[r++]) {
      if (sizes[r] === 0) continue;
      const sd = values[sds[r]];
      if (!(sd > 0)) return -Infinity;
      const precision = 1 / (sd * sd);
      let squares = this.squares[r];
      for (let i = from, end = ends[r]; i < end; i++) {
        if (counts[i] === 0) continue;
        const residual = values[members[i]] + centers[i] - values[means[i]];
        const weighted = counts[i] * residual;
        squares += weighted * residual;
        if (!adjoints) continue;
        adjoints[means[i]] += weighted * precision;
        adjoints[members[i]] -= weighted * precision;
      }
      total -= 0.5 * squares * precision;
      if (adjoints) adjoints[sds[r]] += (squares * precision - sizes[r]) / sd;
      if (sizes[r] !== 1) total -= sizes[r] * Math.log(sd);
      else if (product > 1e-100 && product < 1e100) product *= sd;
      else {
        total -= Math.log(product);
        product = sd;
      }
    }
    return product === 1 ? total : total - Math.log(product);
  }
}

/** η, if the group is a count under its law's canonical link with known trials: p = logistic η, or rate = exp η. */
export function canonicalPredictor(
  terms: Terms,
  { density, variable, terms: [first, trials] }: Group,
): Term | undefined {
  const link = density instanceof ScalarDensity && !variable.truncated ? density.law.link : undefined;
  if (!link?.canonical || (trials && !trials.isConstant)) return undefined;
  if (first.operation === link.inverse) return first.parts[0];
  const [[part], [weight]] = [first.parts, first.weights];
  const exposed =
    link.inverse === "exp" && first.operation === "sum" && first.number === 0 && first.parts.length === 1;
  return exposed && weight > 0 && part.operation === "exp"
    ? terms.sum(part.parts, [1], Math.log(weight))
    : undefined;
}

/** Σ y η − n b(η), for y events in n trials, with b(η) = log(1 + exp η); or in n counts, with b = exp. */
export class CanonicalFactors implements Factors {
  private readonly predictors: Int32Array;
  private readonly logistic: Uint8Array;
  private readonly events: Float64Array;
  private readonly trials: Float64Array;

  constructor(
    private readonly groups: readonly Group[],
    terms: Terms,
    ask: Ask,
  ) {
    this.predictors = Int32Array.from(groups, (group) => ask(canonicalPredictor(terms, group) as Term));
    this.logistic = Uint8Array.from(groups, (group) => Number(group.terms[0].operation === "logistic"));
    this.events = new Float64Array(groups.length);
    this.trials = new Float64Array(groups.length);
  }

  link(outputs: Int32Array): void {
    relink(outputs, this.predictors);
  }

  load(x: Float64Array): void {
    for (let i = 0; i < this.groups.length; i++) {
      const group = this.groups[i];
      group.gather(x, 0);
      this.events[i] = group.first;
      this.trials[i] = group.terms.length > 1 ? group.count * group.terms[1].number : group.count;
    }
  }

  total(values: Float64Array, adjoints?: Float64Array): number {
    const { predictors, logistic, events, trials } = this;
    let total = 0;
    // Single trials multiply up their 1 + exp(−|η|), which is at most 2, to take few logs.
    let product = 1;
    for (let i = 0; i < predictors.length; i++) {
      const n = trials[i];
      if (n === 0) continue;
      const eta = values[predictors[i]];
      let mean = Math.exp(logistic[i] ? -Math.abs(eta) : eta);
      if (!logistic[i]) total += events[i] * eta - n * mean;
      else {
        total += (eta > 0 ? events[i] - n : events[i]) * eta;
        if (n === 1 && product < 1e300) product *= 1 + mean;
        else total -= n * Math.log(1 + mean);
        mean = (eta > 0 ? 1 : mean) / (1 + mean);
      }
      if (adjoints) adjoints[predictors[i]] += events[i] - n * mean;
    }
    return product === 1 ? total : total - Math.log(product);
  }
}

/** One group under any law, through the law's own formulas. */
export class LawFactors implements Factors {
  private readonly density: Density;
  private readonly parameters: Int32Array;
  /** The registers of the members' numbers, end to end, if any of them moves. */
  private readonly members: Int32Array;
  private readonly weights: Float64Array;
  private readonly numbers: Float64Array;
  private readonly slopes: Float64Array;
  private constant = 0;

  constructor(
    private readonly group: Group,
    terms: Terms,
    moves: boolean,
    ask: Ask,
  ) {
    this.density = group.variable.layout.density();
    const { size } = this.density;
    this.parameters = Int32Array.from(group.terms, ask);
    this.numbers = new Float64Array(group.members.length * size);
    this.members = new Int32Array(moves ? this.numbers.length : 0).map((_, i) =>
      ask(terms.slot(group.members[Math.floor(i / size)] + (i % size))),
    );
    this.weights = new Float64Array(group.members.length);
    this.slopes = new Float64Array(size + group.terms.length);
  }

  link(outputs: Int32Array): void {
    relink(outputs, this.parameters, this.members);
  }

  load(x: Float64Array): void {
    const { group, weights, numbers } = this;
    const { size } = this.density;
    for (let m = 0; m < weights.length; m++) {
      weights[m] = group.weight(x, m);
      for (let a = 0; a < size; a++) numbers[m * size + a] = x[group.members[m] + a];
    }
  }

  total(values: Float64Array, adjoints?: Float64Array): number {
    const { density, parameters, members, weights, numbers, slopes } = this;
    const { size } = density;
    let stale = parameters.length === 0;
    for (let i = 0; i < parameters.length; i++) {
      stale ||= density.parameters[i] !== values[parameters[i]];
      density.parameters[i] = values[parameters[i]];
    }
    if (stale) this.constant = density.prepare();
    for (let i = 0; i < members.length; i++) numbers[i] = values[members[i]];
    let total = 0;
    for (let m = 0; m < weights.length; m++) {
      const weight = weights[m];
      if (weight === 0) continue;
      if (this.constant === -Infinity) return -Infinity;
      total += weight * (this.constant + density.kernel(numbers, m * size));
      if (!adjoints || !Number.isFinite(total)) continue;
      density.gradient(numbers, m * size, slopes);
      if (members.length > 0)
        for (let a = 0; a < size; a++) adjoints[members[m * size + a]] += weight * slopes[a];
      for (let i = 0; i < parameters.length; i++) adjoints[parameters[i]] += weight * slopes[size + i];
    }
    return total;
  }
}
