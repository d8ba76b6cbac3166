import { reads, slopesOf } from "../graph/algebra.ts";
import type { Group } from "../graph/group.ts";
import type { Term } from "../graph/terms.ts";
import { Chart } from "../program/chart.ts";
import { FreeDensity } from "../program/free-density.ts";
import { type LinearRows, packRows } from "./linear-rows.ts";
import type { Context } from "./update.ts";

/** Counts up to this are tallied, so that a density is evaluated once for each. */
const TALLIED = 32;
/** So many other groups are worth compiling, for a variable so small that a program for each number takes little memory. */
const [FEWEST_COMPILED, LARGEST_COMPILED] = [8, 10];
const VALUE = new Float64Array(1);

/** Normal values with one sd that depends on the slot, and means that do not. */
interface Pool {
  readonly sd: Term;
  readonly groups: Group[];
  readonly rows?: LinearRows;
  count: number;
  squares: number;
}

/**
 * The log density of all that reads one slot (and a partner that moves with it), up to a constant. `begin` sums
 * up what it can, so that the many evaluations of a slice step need not visit every observation.
 */
export class Likelihood {
  private readonly pools: Pool[];
  /** Normal groups whose mean is linear in the slot, with a fixed sd. Together they are one parabola. */
  private readonly lines: { readonly group: Group; readonly slope: Term }[] = [];
  private origin = 0;
  private slope = 0;
  private curvature = 0;
  /** Other normal groups, each with the mean about which it was summed. */
  private readonly curves: { readonly group: Group; center: number }[] = [];
  private readonly tallies: {
    readonly group: Group;
    readonly weights: Float64Array;
    readonly beyond: number[];
  }[] = [];
  private readonly others: Group[] = [];
  private readonly compiled?: { readonly density: FreeDensity; readonly position: Float64Array };

  constructor(
    private readonly context: Context,
    private readonly slots: readonly number[],
  ) {
    const { network } = context;
    const among = (slot: number): boolean => slots.includes(slot);
    const scaled: Group[] = [];
    for (const group of network.readersOf(slots)) {
      const { terms, law, variable, members } = group;
      if (variable.discrete && members.length > TALLIED)
        this.tallies.push({ group, weights: new Float64Array(TALLIED), beyond: [] });
      else if (law !== "normal" || variable.truncated) this.others.push(group);
      else if (!reads(terms[0], among)) scaled.push(group);
      else {
        const slope =
          slots.length === 1 &&
          !reads(terms[1], among) &&
          slopesOf(network.graph.terms, terms[0], among)?.get(slots[0]);
        if (slope) this.lines.push({ group, slope });
        else this.curves.push({ group, center: Number.NaN });
      }
    }
    const { packed, rest } = packRows(scaled);
    const pools = new Map(
      packed.map((rows): [string, Pool] => [
        rows.sd.key,
        { sd: rows.sd, rows, groups: [], count: 0, squares: 0 },
      ]),
    );
    for (const group of rest) {
      const sd = group.terms[1];
      if (!pools.get(sd.key)?.groups.push(group))
        pools.set(sd.key, { sd, groups: [group], count: 0, squares: 0 });
    }
    this.pools = [...pools.values()];
    const { size, discrete } = network.graph.nodeOf[slots[0]].variable;
    if (this.others.length < FEWEST_COMPILED || size > LARGEST_COMPILED || discrete) return;
    const density = new FreeDensity(network, new Chart(network, [], slots), this.others);
    this.compiled = { density, position: new Float64Array(slots.length) };
  }

  /** Whether an evaluation costs next to nothing. */
  get isSummed(): boolean {
    return this.others.length + this.curves.length + this.tallies.length === 0 && this.pools.length < 2;
  }

  begin(): void {
    const { x } = this.context;
    this.compiled?.density.begin(this.compiled.position);
    for (const pool of this.pools) {
      pool.count = pool.rows?.residuals.length ?? 0;
      pool.squares = pool.rows?.compute(x) ?? 0;
      for (const group of pool.groups) {
        group.gather(x, group.terms[0].value(x));
        pool.count += group.count;
        pool.squares += group.second;
      }
    }
    this.origin = x[this.slots[0]];
    this.slope = this.curvature = 0;
    for (const { group, slope } of this.lines) {
      group.gather(x, group.terms[0].value(x));
      if (group.count === 0) continue;
      const sd = group.terms[1].value(x);
      const steepness = slope.value(x) / sd;
      this.slope += (steepness * group.first) / sd;
      this.curvature += steepness * steepness * group.count;
    }
    for (const curve of this.curves) {
      curve.center = curve.group.terms[0].value(x);
      curve.group.gather(x, curve.center);
    }
    for (const { group, weights, beyond } of this.tallies) {
      weights.fill(0);
      beyond.length = 0;
      for (let m = 0; m < group.members.length; m++) {
        const value = x[group.members[m]];
        if (value < TALLIED) weights[value | 0] += group.weight(x, m);
        else beyond.push(m);
      }
    }
  }

  /** At the current x, in which only the slots have changed since `begin`. */
  evaluate(): number {
    const { x } = this.context;
    const step = x[this.slots[0]] - this.origin;
    let total = step * (this.slope - 0.5 * step * this.curvature);
    for (let i = 0; i < this.pools.length; i++) {
      const { sd, count, squares } = this.pools[i];
      const spread = sd.value(x);
      if (count > 0) total -= count * Math.log(spread) + squares / (2 * spread * spread);
    }
    return this.isSummed ? total : total + this.remainder(x);
  }

  private remainder(x: Float64Array): number {
    let total = 0;
    for (const { group, center } of this.curves) {
      const { terms, count, first, second } = group;
      if (count === 0) continue;
      const shift = terms[0].value(x) - center;
      const spread = terms[1].value(x);
      total -= (second + shift * (count * shift - 2 * first)) / (2 * spread * spread);
      if (!terms[1].isConstant) total -= count * Math.log(spread);
    }
    for (const { group, weights, beyond } of this.tallies) {
      group.refresh(x);
      for (VALUE[0] = 0; VALUE[0] < TALLIED; VALUE[0]++) {
        const weight = weights[VALUE[0]];
        if (weight > 0) total += weight * (group.constant + group.density.kernel(VALUE, 0));
      }
      for (const member of beyond) total += group.share(x, member);
    }
    const { compiled, slots } = this;
    if (compiled) {
      for (let i = 0; i < slots.length; i++) compiled.position[i] = x[slots[i]];
      return total + compiled.density.evaluate(compiled.position);
    }
    for (const group of this.others) total += group.total(x);
    return total;
  }
}
