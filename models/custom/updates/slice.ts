import { POSITIVE } from "../../../distributions/number/law.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { sliceStep } from "../../../samplers/slice.ts";
import { type Node, runLength, type Variable } from "../graph/graph.ts";
import type { Case } from "../graph/group.ts";
import { Likelihood } from "./likelihood.ts";
import type { Context, Step, Update } from "./update.ts";

/** The best width is a few times the typical move. */
const WIDTH_PER_MOVE = 4;
const SCOUTING_SWEEPS = 6;
const LONGEST_JUMP = 1e13;
/** The gain in log density for which a start is given up. */
const WORTH_A_JUMP = 10;

/** One number to move, with a `partner` that follows it (sign 1) or makes room for it (sign −1). */
interface Direction {
  readonly slot: number;
  readonly partner?: number;
  readonly sign?: number;
}

/** Whether a continuous law lives on the positive numbers. */
function isPositive({ law, parameters }: ScalarDensity): boolean {
  return !law.discrete && law.support(parameters) === POSITIVE;
}

/** A slice step along one direction; two, where the second comes almost free. */
class SliceStep implements Step {
  private readonly priors: readonly Case[];
  private readonly likelihood: Likelihood;
  private readonly logScale: boolean;
  private lower = -Infinity;
  private upper = Infinity;
  /** What the slot and a partner that makes room for it add up to. */
  private invariant = 0;

  constructor(
    private readonly context: Context,
    private readonly node: Node,
    private readonly direction: Direction,
    private readonly widths: Float64Array,
    private readonly index: number,
  ) {
    const { slot, partner } = direction;
    this.priors = context.network.priorOf(node);
    this.likelihood = new Likelihood(context, partner === undefined ? [slot] : [slot, partner]);
    const { density } = node.variable;
    this.logScale = density instanceof ScalarDensity && isPositive(density);
  }

  sample({ random, tuning, age }: Sweep): void {
    const { widths, index } = this;
    this.begin();
    if (tuning && age < SCOUTING_SWEEPS && !this.logScale) this.scout();
    const value = this.context.x[this.direction.slot];
    const from = this.logScale
      ? Math.log(value)
      : this.node.variable.discrete
        ? value + random.uniform()
        : value;
    const to = sliceStep(random, from, widths[index], this.logDensity);
    this.place(this.likelihood.isSummed ? sliceStep(random, to, widths[index], this.logDensity) : to);
    if (tuning) widths[index] += (WIDTH_PER_MOVE * Math.abs(to - from) - widths[index]) / (2 + age / 4);
  }

  /** A start near the prior may be a minor peak that no slice leaves, so warm-up first tries ever longer jumps. */
  private scout(): void {
    const start = this.context.x[this.direction.slot];
    let [best, height] = [start, this.logDensity(start) + WORTH_A_JUMP];
    for (let jump = 1; jump < LONGEST_JUMP; jump *= 4) {
      for (const position of [start - jump, start + jump]) {
        const found = this.logDensity(position);
        if (found > height) [best, height] = [position, found];
      }
    }
    this.place(best);
  }

  private begin(): void {
    const { x } = this.context;
    const { slot, partner = slot } = this.direction;
    const { variable } = this.node;
    this.invariant = x[partner] + x[slot];
    if (variable.ordered) {
      const position = (slot - variable.start) % runLength(variable);
      this.lower = position > 0 ? x[slot - 1] : -Infinity;
      this.upper = position + 1 < runLength(variable) ? x[slot + 1] : Infinity;
    }
    for (const { group } of this.priors) group.refresh(x);
    this.likelihood.begin();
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
    const { priors } = this;
    const value = this.place(position);
    if (!(value > this.lower && value < this.upper)) return -Infinity;
    let total = this.logScale ? position : 0;
    for (let i = 0; i < priors.length; i++) total += priors[i].group.share(this.context.x, priors[i].member);
    if (total > -Infinity) total += this.likelihood.evaluate();
    return total < Infinity ? total : -Infinity;
  };
}

/** A Dirichlet vector moves by transfers between neighbors, a matrix stays symmetric, and a correlation matrix keeps its diagonal. */
function directionsOf({ variable: { density, layout }, at }: Node, slots: readonly number[]): Direction[] {
  if (!density.space) return slots.map((slot) => ({ slot }));
  const [size] = layout.event;
  if (density.space === "simplex")
    return slots.slice(1).map((slot) => ({ slot, partner: slot - 1, sign: -1 }));
  return slots.flatMap((slot) => {
    const mirror = at + ((slot - at) % size) * size + Math.floor((slot - at) / size);
    return mirror < slot || (mirror === slot && density.space === "correlation")
      ? []
      : [mirror === slot ? { slot } : { slot, partner: mirror, sign: 1 }];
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
  return { variables: [variable], method: "slice", steps, memory: [memory], obstacle };
}
