import binomialVariate from "@stdlib/random-base-binomial";
import poissonVariate from "@stdlib/random-base-poisson";

/** A bijective scramble of 32 bits (the finalizer of MurmurHash3). */
function scramble(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

const LAYERS = 256;
const TAIL_START = 3.654152885361009;
const LAYER_AREA = 0.004928673233974655;

/** Right edges of the ziggurat's layers of equal area under exp(−x²/2), from the base up. */
const EDGES = new Float64Array(LAYERS + 1);
EDGES[0] = LAYER_AREA / Math.exp(-0.5 * TAIL_START ** 2);
EDGES[1] = TAIL_START;
for (let i = 2; i < LAYERS; i++) {
  EDGES[i] = Math.sqrt(-2 * Math.log(LAYER_AREA / EDGES[i - 1] + Math.exp(-0.5 * EDGES[i - 1] ** 2)));
}
const HEIGHTS = EDGES.map((x) => Math.exp(-0.5 * x * x));

/**
 * A stream of random numbers (xoshiro128**), named by a seed and a path such as ("chain", 2).
 * It depends on that name alone, so work gives the same result in any order and on any thread.
 */
export class Random {
  /** The whole state: copy it to save the stream, and overwrite it to resume. */
  readonly state = Int32Array.of(0x243f6a88, 0x13198a2e, 0x299f31d0, 0x082efa98);
  private readonly name: readonly (number | string)[];
  private binomialSource?: (trials: number, probability: number) => number;
  private poissonSource?: (rate: number) => number;

  constructor(...name: readonly (number | string)[]) {
    this.name = name;
    const text = `${JSON.stringify(name)}....`;
    const { state } = this;
    for (let i = 0; i < text.length; i++) {
      for (let k = 0; k < 4; k++) state[k] = scramble(state[k] + state[(k + 3) & 3] + text.charCodeAt(i));
    }
  }

  /** An independent stream, the same however much of this one has been used. */
  split(...path: readonly (number | string)[]): Random {
    return new Random(...this.name, ...path);
  }

  /** 32 random bits, as a signed integer. */
  bits(): number {
    const s = this.state;
    const s0 = s[0];
    const s1 = s[1];
    const s2 = s[2] ^ s0;
    const s3 = s[3] ^ s1;
    s[0] = s0 ^ s3;
    s[1] = s1 ^ s2;
    s[2] = s2 ^ (s1 << 9);
    s[3] = (s3 << 11) | (s3 >>> 21);
    const x = Math.imul(s1, 5);
    return Math.imul((x << 7) | (x >>> 25), 9);
  }

  /** Uniform on (0, 1), with 52 random bits. Never 0 or 1, so its logarithm is finite. */
  uniform(): number {
    return ((this.bits() >>> 6) * 67108864 + (this.bits() >>> 6) + 0.5) * 2.220446049250313e-16;
  }

  /** The next `count` values of `uniform`, several times faster, because the state stays in registers. */
  uniforms(out: Float64Array, count: number): void {
    const s = this.state;
    let s0 = s[0];
    let s1 = s[1];
    let s2 = s[2];
    let s3 = s[3];
    for (let i = 0, high = 0; i < 2 * count; i++) {
      const x = Math.imul(s1, 5);
      const word = Math.imul((x << 7) | (x >>> 25), 9) >>> 6;
      const carry = s1 << 9;
      s2 ^= s0;
      s3 ^= s1;
      s0 ^= s3;
      s1 ^= s2;
      s2 ^= carry;
      s3 = (s3 << 11) | (s3 >>> 21);
      if (i & 1) out[i >> 1] = (high * 67108864 + word + 0.5) * 2.220446049250313e-16;
      high = word;
    }
    s[0] = s0;
    s[1] = s1;
    s[2] = s2;
    s[3] = s3;
  }

  /** Uniform on 0, …, count − 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** Standard normal, by the ziggurat. Ours, not stdlib's: a sweep draws one per unit and effect. */
  normal(): number {
    const word = this.bits();
    const layer = word & 255;
    const x = (this.bits() + (word >>> 12) * 9.5367431640625e-7) * 4.656612873077393e-10 * EDGES[layer];
    return Math.abs(x) < EDGES[layer + 1] ? x : this.normalAtEdge(layer, x);
  }

  private normalAtEdge(layer: number, x: number): number {
    if (layer > 0) {
      const height = HEIGHTS[layer] + this.uniform() * (HEIGHTS[layer + 1] - HEIGHTS[layer]);
      return height < Math.exp(-0.5 * x * x) ? x : this.normal();
    }
    for (;;) {
      const excess = this.exponential() / TAIL_START;
      if (2 * this.exponential() > excess * excess) return Math.sign(x) * (TAIL_START + excess);
    }
  }

  /** Exponential with rate 1. */
  exponential(): number {
    return -Math.log(this.uniform());
  }

  /**
   * Gamma with the given shape and rate 1 (Marsaglia and Tsang 2000). Ours, not stdlib's, which seeds a second
   * generator that `state` would not hold.
   */
  gamma(shape: number): number {
    if (!(shape >= 1)) return shape > 0 ? Math.exp(this.logGamma(shape)) : Number.NaN;
    const d = shape - 1 / 3;
    const c = 1 / Math.sqrt(9 * d);
    for (;;) {
      const x = this.normal();
      const root = 1 + c * x;
      if (root <= 0) continue;
      const v = root * root * root;
      const u = this.uniform();
      const square = x * x;
      if (u < 1 - 0.0331 * square * square || Math.log(u) < square / 2 + d * (1 - v + Math.log(v)))
        return d * v;
    }
  }

  /** The log of a Gamma(shape, 1) draw, finite even where the draw itself would underflow. */
  logGamma(shape: number): number {
    if (shape >= 1) return Math.log(this.gamma(shape));
    return Math.log(this.gamma(shape + 1)) - this.exponential() / shape;
  }

  beta(a: number, b: number): number {
    return 1 / (1 + Math.exp(this.logGamma(b) - this.logGamma(a)));
  }

  binomial(trials: number, probability: number): number {
    this.binomialSource ??= binomialVariate.factory({ prng: () => this.uniform() });
    return trials > 0 ? this.binomialSource(trials, probability) : 0;
  }

  poisson(rate: number): number {
    this.poissonSource ??= poissonVariate.factory({ prng: () => this.uniform() });
    return rate > 0 ? this.poissonSource(rate) : 0;
  }

  /** An index drawn from `count` probabilities that sum to 1, stored `stride` apart from `offset`. */
  categorical(
    probabilities: ArrayLike<number>,
    count = probabilities.length,
    offset = 0,
    stride = 1,
  ): number {
    let remaining = this.uniform();
    let last = 0;
    for (let k = 0; k < count; k++) {
      const probability = probabilities[offset + k * stride];
      if (probability > 0) last = k;
      remaining -= probability;
      if (remaining < 0) break;
    }
    return last;
  }

  /** Puts `items` in a uniformly random order, in place. */
  shuffle<Items extends { length: number; [index: number]: unknown }>(items: Items): Items {
    for (let i = items.length - 1; i > 0; i--) {
      const j = this.integer(i + 1);
      const item = items[i];
      items[i] = items[j];
      items[j] = item;
    }
    return items;
  }
}
