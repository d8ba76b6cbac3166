// The loops that a program is made of. An instruction does one kind of operation for a run of registers.
import { LOG_2PI, logistic, normalCdf, normalQuantile } from "../../../core/special.ts";
import type { Term } from "../graph/terms.ts";
import type { Kind, Scheduled } from "./schedule.ts";

const [SUM, BILINEAR, PRODUCT, POWER, EXP, LOG, LOGISTIC, RARE] = [0, 1, 2, 3, 4, 5, 6, 7];
const CODES: Readonly<Partial<Record<Kind, number>>> = {
  sum: SUM,
  bilinear: BILINEAR,
  product: PRODUCT,
  power: POWER,
  exp: EXP,
  log: LOG,
  logistic: LOGISTIC,
};

const normalDensity = (z: number): number => Math.exp(-0.5 * (z * z + LOG_2PI));

/** Operations that write the registers from `base` on, one each. */
export class Instructions {
  /** By instruction: its code, and the operation after its last. */
  private readonly codes: Uint8Array;
  private readonly ends: Int32Array;
  /** By operation. The operands of the i-th run from `starts[i]` up to `starts[i + 1]`. */
  private readonly kinds: readonly Kind[];
  private readonly numbers: Float64Array;
  private readonly starts: Int32Array;
  /** By operand: its register, and the derivative of the operation in it. A bilinear pair has its weight there. */
  private readonly operands: Int32Array;
  private readonly partials: Float64Array;

  constructor(
    operations: readonly Scheduled[],
    private readonly base: number,
    registerOf: (operand: Term | undefined) => number,
  ) {
    this.kinds = operations.map(({ kind }) => kind);
    const ends = this.kinds.flatMap((kind, i) => (kind === this.kinds[i + 1] ? [] : [i + 1]));
    this.ends = Int32Array.from(ends);
    this.codes = Uint8Array.from(ends, (end) => CODES[this.kinds[end - 1]] ?? RARE);
    this.numbers = Float64Array.from(operations, ({ term }) => term.number);
    this.starts = new Int32Array(operations.length + 1);
    for (const [i, { operands }] of operations.entries())
      this.starts[i + 1] = this.starts[i] + operands.length;
    this.operands = new Int32Array(this.starts[operations.length]);
    this.partials = new Float64Array(this.operands.length);
    for (const [i, { term, kind, operands }] of operations.entries()) {
      this.operands.set(operands.map(registerOf), this.starts[i]);
      for (const [j, weight] of term.weights.entries())
        this.partials[this.starts[i] + (kind === "bilinear" ? 2 * j : j)] = weight;
    }
  }

  forward(values: Float64Array): void {
    const { codes, ends } = this;
    for (let c = 0, from = 0; c < codes.length; from = ends[c++]) {
      const code = codes[c];
      if (code === SUM) this.sums(values, from, ends[c]);
      else if (code === BILINEAR) this.bilinears(values, from, ends[c]);
      else if (code === PRODUCT) this.products(values, from, ends[c]);
      else if (code === POWER) this.powers(values, from, ends[c]);
      else if (code !== RARE) this.links(values, from, ends[c], code);
      else for (let i = from; i < ends[c]; i++) values[this.base + i] = this.rare(values, i);
    }
  }

  /**
   * The chain rule: hands each register's adjoint down to its operands. What has no part in the total is passed over,
   * since it may have no value either, as with the parameters of an empty cluster.
   */
  backward(values: Float64Array, adjoints: Float64Array): void {
    const { codes, ends, starts, operands, partials, base } = this;
    for (let c = codes.length - 1; c >= 0; c--) {
      const from = c > 0 ? ends[c - 1] : 0;
      const paired = codes[c] === BILINEAR;
      for (let i = ends[c] - 1; i >= from; i--) {
        const adjoint = adjoints[base + i];
        if (adjoint === 0) continue;
        const end = starts[i + 1];
        if (!paired) for (let e = starts[i]; e < end; e++) adjoints[operands[e]] += adjoint * partials[e];
        else {
          for (let e = starts[i]; e < end; e += 2) {
            const weighted = adjoint * partials[e];
            const a = operands[e];
            const b = operands[e + 1];
            adjoints[a] += weighted * values[b];
            adjoints[b] += weighted * values[a];
          }
        }
      }
    }
  }

  private sums(values: Float64Array, from: number, to: number): void {
    const { numbers, starts, operands, partials, base } = this;
    for (let i = from, e = starts[from]; i < to; i++) {
      let total = numbers[i];
      for (const end = starts[i + 1]; e < end; e++) total += partials[e] * values[operands[e]];
      values[base + i] = total;
    }
  }

  private bilinears(values: Float64Array, from: number, to: number): void {
    const { numbers, starts, operands, partials, base } = this;
    for (let i = from, e = starts[from]; i < to; i++) {
      let total = numbers[i];
      for (const end = starts[i + 1]; e < end; e += 2)
        total += partials[e] * values[operands[e]] * values[operands[e + 1]];
      values[base + i] = total;
    }
  }

  private products(values: Float64Array, from: number, to: number): void {
    const { operands, partials, base } = this;
    for (let i = from, e = this.starts[from]; i < to; i++, e += 2) {
      const a = values[operands[e]];
      const b = values[operands[e + 1]];
      partials[e] = b;
      partials[e + 1] = a;
      values[base + i] = a * b;
    }
  }

  private powers(values: Float64Array, from: number, to: number): void {
    const { numbers, operands, partials, base } = this;
    for (let i = from, e = this.starts[from]; i < to; i++, e++) {
      const x = values[operands[e]];
      const p = numbers[i];
      const value =
        p === 2
          ? x * x
          : p === 0.5
            ? Math.sqrt(x)
            : p === -0.5
              ? 1 / Math.sqrt(x)
              : p === -1
                ? 1 / x
                : x ** p;
      partials[e] = p === 2 ? 2 * x : x === 0 && p > 1 ? 0 : (p * value) / x;
      values[base + i] = value;
    }
  }

  private links(values: Float64Array, from: number, to: number, code: number): void {
    const { operands, partials, base } = this;
    for (let i = from, e = this.starts[from]; i < to; i++, e++) {
      const x = values[operands[e]];
      const value = code === EXP ? Math.exp(x) : code === LOG ? Math.log(x) : logistic(x);
      partials[e] = code === EXP ? value : code === LOG ? 1 / x : value * (1 - value);
      values[base + i] = value;
    }
  }

  /** `step` and `pick` jump, so their slopes are left at 0. */
  private rare(values: Float64Array, i: number): number {
    const { operands, partials } = this;
    const at = this.starts[i];
    const end = this.starts[i + 1];
    const first = values[operands[at]];
    switch (this.kinds[i]) {
      case "step":
        return Number.isNaN(first) ? first : Number(first >= 0);
      case "pick":
        return first >= 1 && at + first < end ? values[operands[at + first]] : Number.NaN;
      case "abs":
        partials[at] = Math.sign(first);
        return Math.abs(first);
      case "normalCdf":
        partials[at] = normalDensity(first);
        return normalCdf(first);
      case "probit": {
        const quantile = normalQuantile(first);
        partials[at] = 1 / normalDensity(quantile);
        return quantile;
      }
      case "raise": {
        const exponent = values[operands[at + 1]];
        const value = first ** exponent;
        partials[at] = first === 0 && exponent >= 1 ? Number(exponent === 1) : (exponent * value) / first;
        partials[at + 1] = value === 0 ? 0 : value * Math.log(first);
        return value;
      }
      default:
        return this.largest(values, at, end, this.kinds[i] === "logSumExp");
    }
  }

  private largest(values: Float64Array, at: number, end: number, soft: boolean): number {
    const { operands, partials } = this;
    let most = -Infinity;
    for (let e = at; e < end; e++) most = Math.max(most, values[operands[e]]);
    let total = 0;
    for (let e = at; e < end; e++) {
      const value = values[operands[e]];
      partials[e] = value === most ? 1 : soft ? Math.exp(value - most) : 0;
      total += partials[e];
    }
    for (let e = at; e < end; e++) partials[e] /= total;
    return soft ? most + Math.log(total) : most;
  }
}
