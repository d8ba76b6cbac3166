import type { Sweep } from "../../../priors/conditional.ts";
import { ScalarDensity } from "../../../priors/laws/scalar.ts";
import { sliceStep } from "../../../samplers/slice.ts";
import { reads } from "../graph/algebra.ts";
import { type Node, runLength, type Variable } from "../graph/graph.ts";
import type { Case, Group } from "../graph/group.ts";
import type { Term } from "../graph/terms.ts";
import type { Context, Step, Update } from "./update.ts";

const POSITIVE = ["halfNormal", "halfCauchy", "logNormal", "exponential", "gamma", "inverseGamma"];
/** The best width is a few times the typical move. */
const WIDTH_PER_MOVE = 4;

/** One number to move, with a `partner` that follows it (sign 1) or makes room for it (sign −1). */
interface Direction {
  readonly slot: number;
  readonly partner?: number;
  readonly sign?: number;
}

/** Normal groups with one sd, which the move changes, and with means that it does not. */
interface Pool {
  readonly sd: Term;
  readonly groups: Group[];
  count: number;
  squares: number;
}

/** A slice step along one direction. Normal readers are summed up once, so each evaluation skips their members. */
class SliceStep implements Step {
  private readonly priors: readonly Case[];
  private readonly pools: readonly Pool[];
  /** Normal groups whose mean moves, and the mean about which each was summed. */
  private readonly shifted: Group[] = [];
  private readonly centers: number[];
  private readonly others: Group[] = [];
  private readonly logScale: boolean;
  private lower = -Infinity;
  private upper = Infinity;
  private invariant = 0;

  constructor(
    private readonly context: Context,
    private readonly node: Node,
    private readonly direction: Direction,
    private readonly widths: Float64Array,
    private readonly index: number,
  ) {
    const { network } = context;
    const slots = [direction.slot, direction.partner ?? direction.slot];
    const pools = new Map<string, Pool>();
    for (const group of network.readersOf(slots)) {
      const [mean, sd] = group.terms;
      if (group.law !== "normal" || group.variable.truncated) this.others.push(group);
      else if (reads(mean, (slot) => slots.includes(slot))) this.shifted.push(group);
      else if (pools.has(sd.key)) pools.get(sd.key)?.groups.push(group);
      else pools.set(sd.key, { sd, groups: [group], count: 0, squares: 0 });
    }
    this.priors = network.priorOf(node);
    this.pools = [...pools.values()];
    this.centers = this.shifted.map(() => Number.NaN);
    this.logScale = POSITIVE.includes(node.variable.layout.name);
  }

  sample({ random, tuning, age }: Sweep): void {
    const { x } = this.context;
    const { widths, index } = this;
    const value = x[this.direction.slot];
    this.begin();
    const from = this.logScale
      ? Math.log(value)
      : this.node.variable.discrete
        ? value + random.uniform()
        : value;
    const to = sliceStep(random, from, widths[index], this.logDensity);
    this.place(to);
    if (tuning) widths[index] += (WIDTH_PER_MOVE * Math.abs(to - from) - widths[index]) / (2 + age / 4);
  }

  private begin(): void {
    const { x } = this.context;
    const { slot, partner = slot, sign = 0 } = this.direction;
    const { variable } = this.node;
    this.invariant = x[partner] - sign * x[slot];
    if (variable.ordered) {
      const position = (slot - variable.start) % runLength(variable);
      this.lower = position > 0 ? x[slot - 1] : -Infinity;
      this.upper = position + 1 < runLength(variable) ? x[slot + 1] : Infinity;
    }
    for (const { group } of this.priors) group.refresh(x);
    for (const pool of this.pools) {
      pool.count = pool.squares = 0;
      for (const group of pool.groups) {
        group.gather(x, group.terms[0].value(x));
        pool.count += group.count;
        pool.squares += group.second;
      }
    }
    for (let g = 0; g < this.shifted.length; g++) {
      this.centers[g] = this.shifted[g].terms[0].value(x);
      this.shifted[g].gather(x, this.centers[g]);
    }
  }

  private place(position: number): number {
    const { x } = this.context;
    const { slot, partner, sign = 0 } = this.direction;
    x[slot] = this.logScale
      ? Math.exp(position)
      : this.node.variable.discrete
        ? Math.floor(position)
        : position;
    if (partner !== undefined) x[partner] = sign > 0 ? x[slot] : this.invariant - x[slot];
    return x[slot];
  }

  private readonly logDensity = (position: number): number => {
    const { x } = this.context;
    const value = this.place(position);
    if (!(value > this.lower && value < this.upper)) return -Infinity;
    let total = this.logScale ? position : 0;
    for (const { group, member } of this.priors) total += group.share(x, member);
    if (!(total > -Infinity)) return -Infinity;
    for (const { sd, count, squares } of this.pools) {
      const spread = sd.value(x);
      if (count > 0) total -= count * Math.log(spread) + squares / (2 * spread * spread);
    }
    for (let g = 0; g < this.shifted.length; g++) {
      const { terms, count, first, second } = this.shifted[g];
      if (count === 0) continue;
      const shift = terms[0].value(x) - this.centers[g];
      const spread = terms[1].value(x);
      total -= (second + shift * (count * shift - 2 * first)) / (2 * spread * spread);
      if (terms[1].operation !== "constant") total -= count * Math.log(spread);
    }
    for (const group of this.others) total += group.total(x);
    return total < Infinity ? total : -Infinity;
  };
}

/** A Dirichlet vector moves by transfers between neighbors, and a Wishart matrix stays symmetric. */
function directionsOf({ variable: { density, layout }, at }: Node, slots: readonly number[]): Direction[] {
  if (density instanceof ScalarDensity || layout.name.endsWith("Normal"))
    return slots.map((slot) => ({ slot }));
  const [size] = layout.event;
  if (layout.name === "dirichlet")
    return slots.slice(1).map((slot) => ({ slot, partner: slot - 1, sign: -1 }));
  return slots.flatMap((slot) => {
    const mirror = at + ((slot - at) % size) * size + Math.floor((slot - at) / size);
    return mirror < slot ? [] : [mirror === slot ? { slot } : { slot, partner: mirror, sign: 1 }];
  });
}

export function sliceUpdate(context: Context, variable: Variable, obstacle: string): Update {
  const { network } = context;
  const moves = network
    .unknownNodes(variable)
    .flatMap((node) =>
      directionsOf(node, network.graph.unknownsOf(node)).map((direction) => ({ node, direction })),
    );
  const memory = new Float64Array(moves.length).fill(1);
  const steps = moves.map(
    ({ node, direction }, index) => new SliceStep(context, node, direction, memory, index),
  );
  return { variables: [variable], method: "slice", steps, memory, obstacle };
}
