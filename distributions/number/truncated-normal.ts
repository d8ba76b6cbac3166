import type { Random } from "../../core/random.ts";
import { LOG_2PI, logNormalCdf, millsRatio, normalCdf, normalQuantile } from "../../core/special.ts";

/** Φ is tabulated on [−REACH, 0], at NODES points per unit. Intervals that lie beyond FAR are handled in logs. */
const REACH = 12;
const NODES = 128;
const FAR = -8;
const table = new Float64Array(2 * (REACH * NODES + 1));

function tabulate(): void {
  for (let node = 0; node <= REACH * NODES; node++) {
    table[2 * node] = normalCdf(-node / NODES);
    table[2 * node + 1] = Math.exp(-0.5 * ((node / NODES) ** 2 + LOG_2PI));
  }
}

/** Φ(x) by a Taylor series about the nearest node, to 10 digits in the lower tail. It needs no exp or log. */
function quickCdf(x: number): number {
  const depth = Math.abs(x);
  if (!(depth < REACH)) return x > 0 ? 1 : 0;
  const node = (depth * NODES + 0.5) | 0;
  const at = node / NODES;
  const step = at - depth;
  const square = at * at;
  const high = at * (square - 3) * (1 / 24) + step * (square * (square - 6) + 3) * (1 / 120);
  const series = 1 + step * (at / 2 + step * ((square - 1) * (1 / 6) + step * high));
  const tail = table[2 * node] + table[2 * node + 1] * step * series;
  return x > 0 ? 1 - tail : tail;
}

/** A standard normal restricted to an interval, which may lie arbitrarily far in a tail. */
export class TruncatedNormal {
  /** The probability of the interval is mass · exp(logScale). `logScale` is 0 except far in a tail. */
  mass = 0.5;
  logScale = 0.5;
  /** The interval is mirrored, if need be, so that most of it is below 0. */
  private sign = 1;
  private lower = 0.5;
  private upper = 0.5;
  /** Φ(lower), on the scale of `mass`. */
  private below = 0.5;

  constructor() {
    if (table[0] === 0) tabulate();
  }

  restrict(lower: number, upper: number): void {
    const mirrored = lower > -upper;
    this.sign = mirrored ? -1 : 1;
    this.lower = mirrored ? -upper : lower;
    this.upper = mirrored ? -lower : upper;
    if (this.upper < FAR) {
      this.restrictFar();
      return;
    }
    this.logScale = 0;
    this.below = quickCdf(this.lower);
    this.mass = quickCdf(this.upper) - this.below;
  }

  probability(): number {
    return this.logScale === 0 ? this.mass : this.mass * Math.exp(this.logScale);
  }

  /** By inversion, or where the interval holds much of the mass by the quicker way of trying until one fits. */
  draw(random: Random): number {
    const { lower, upper } = this;
    if (upper >= FAR && this.mass > 0.2) {
      for (;;) {
        const x = random.normal();
        if (x > lower && x <= upper) return this.sign * x;
      }
    }
    const share = this.below + random.uniform() * this.mass;
    const x = upper < FAR ? this.farQuantile(Math.log(share) + this.logScale) : normalQuantile(share);
    return this.sign * Math.min(Math.max(x, lower), upper);
  }

  private restrictFar(): void {
    this.logScale = logNormalCdf(this.upper);
    this.below = Math.exp(logNormalCdf(this.lower) - this.logScale);
    this.mass = 1 - this.below;
  }

  /** Newton's method on log Φ, whose slope is one over Mills' ratio. */
  private farQuantile(logProbability: number): number {
    let x = this.upper;
    for (let step = 0; step < 5; step++) x += (logProbability - logNormalCdf(x)) * millsRatio(-x);
    return x;
  }
}
