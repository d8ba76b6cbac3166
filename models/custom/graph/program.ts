// Terms compiled to a flat list of instructions, which runs forward for values and backward for derivatives.
import { LOG_2PI, logistic, normalCdf, normalQuantile } from "../../../core/special.ts";
import { type Among, reads } from "./algebra.ts";
import type { Operation, Term } from "./terms.ts";

const SUM = 0;
const PRODUCT = 1;
const SQUARE = 2;
const ROOT = 3;
const POWER = 4;
const EXP = 5;
const LOG = 6;
const LOGISTIC = 7;
const ABS = 8;
const PROBIT = 9;
const NORMAL_CDF = 10;
const RAISE = 11;
const MAX = 12;
const LOG_SUM_EXP = 13;

/** The operations that have derivatives. `step` jumps, so a gradient would say nothing of it. */
const CODES: Readonly<Partial<Record<Operation, number>>> = {
  sum: SUM,
  product: PRODUCT,
  power: POWER,
  exp: EXP,
  log: LOG,
  logistic: LOGISTIC,
  abs: ABS,
  probit: PROBIT,
  normalCdf: NORMAL_CDF,
  raise: RAISE,
  max: MAX,
  logSumExp: LOG_SUM_EXP,
};

function codeOf({ operation, number }: Term): number {
  if (operation === "power" && (number === 2 || number === 0.5)) return number === 2 ? SQUARE : ROOT;
  const code = CODES[operation];
  if (code === undefined) throw new TypeError(`The operation "${operation}" has no derivative.`);
  return code;
}

/** An operation without a derivative through which the terms read the slots, if there is one. */
export function roughOperation(terms: readonly Term[], among: Among): Operation | undefined {
  const seen = new Set(terms);
  for (const term of seen) {
    if (term.operation === "slot" || !reads(term, among)) continue;
    if (CODES[term.operation] === undefined) return term.operation;
    for (const part of term.parts) seen.add(part);
  }
  return undefined;
}

const normalDensity = (z: number): number => Math.exp(-0.5 * (z * z + LOG_2PI));

/**
 * Some terms as functions of a few inputs. Each distinct term has one register, and comes after its parts. The
 * inputs have the first registers. A term that no input reaches is not compiled, and gets its value from `load`.
 */
export class Program {
  readonly values: Float64Array;
  /** The derivative of some total in each register. */
  readonly adjoints: Float64Array;
  /** The register of each of the terms. */
  readonly outputs: Int32Array;
  private readonly fixed: { readonly term: Term; readonly register: number }[] = [];
  /** By instruction. The operands of the i-th run from `starts[i]` up to `starts[i + 1]`. */
  private readonly codes: Uint8Array;
  private readonly targets: Int32Array;
  private readonly numbers: Float64Array;
  private readonly starts: Int32Array;
  /** By operand: its register, and the derivative of the instruction in it, as of `forward`. */
  private readonly operands: Int32Array;
  private readonly partials: Float64Array;

  /** `inputs` are slots. `definitions` gives other slots as terms in those. */
  constructor(
    terms: readonly Term[],
    inputs: readonly Term[],
    definitions: ReadonlyMap<number, Term> = new Map(),
  ) {
    const moving = new Set([...inputs.map(({ number }) => number), ...definitions.keys()]);
    const among = (slot: number): boolean => moving.has(slot);
    const registers = new Map(inputs.map((input, i) => [input, i]));
    const registerOf = (term: Term): number => registers.get(term) as number;
    const compiled: Term[] = [];
    let count = inputs.length;
    for (const pending = terms.toReversed(); pending.length > 0; ) {
      const term = pending[pending.length - 1];
      if (registers.has(term)) pending.pop();
      else if (!reads(term, among)) {
        this.fixed.push({ term, register: count });
        registers.set(term, count++);
      } else {
        const definition = term.operation === "slot" ? definitions.get(term.number) : undefined;
        const missing = (definition ? [definition] : term.parts).filter((part) => !registers.has(part));
        for (const part of missing) pending.push(part);
        if (missing.length > 0) continue;
        registers.set(term, definition ? registerOf(definition) : count++);
        if (!definition) compiled.push(term);
      }
    }
    this.values = new Float64Array(count);
    this.adjoints = new Float64Array(count);
    this.outputs = Int32Array.from(terms, registerOf);
    this.codes = Uint8Array.from(compiled, codeOf);
    this.targets = Int32Array.from(compiled, registerOf);
    this.numbers = Float64Array.from(compiled, ({ number }) => number);
    this.starts = new Int32Array(compiled.length + 1);
    for (const [i, { parts }] of compiled.entries()) this.starts[i + 1] = this.starts[i] + parts.length;
    this.operands = new Int32Array(this.starts[compiled.length]);
    this.partials = new Float64Array(this.operands.length);
    for (const [i, { parts, weights }] of compiled.entries()) {
      this.operands.set(parts.map(registerOf), this.starts[i]);
      this.partials.set(weights, this.starts[i]);
    }
  }

  /** Reads from the model's values all that the inputs do not decide. */
  load(x: Float64Array): void {
    for (const { term, register } of this.fixed) this.values[register] = term.value(x);
  }

  /** Computes every register, and clears the adjoints. */
  forward(inputs: Float64Array): void {
    const { values, codes, targets, numbers, starts, operands, partials } = this;
    values.set(inputs);
    this.adjoints.fill(0);
    for (let i = 0; i < codes.length; i++) {
      const at = starts[i];
      const first = values[operands[at]];
      let value = numbers[i];
      switch (codes[i]) {
        case SUM:
          for (let e = at, end = starts[i + 1]; e < end; e++) value += partials[e] * values[operands[e]];
          break;
        case PRODUCT:
          partials[at] = values[operands[at + 1]];
          partials[at + 1] = first;
          value = first * partials[at];
          break;
        case SQUARE:
          value = first * first;
          partials[at] = 2 * first;
          break;
        case ROOT:
          value = Math.sqrt(first);
          partials[at] = 0.5 / value;
          break;
        case POWER:
          value = value === -1 ? 1 / first : first ** value;
          partials[at] = numbers[i] * (first === 0 ? first ** (numbers[i] - 1) : value / first);
          break;
        case EXP:
          value = partials[at] = Math.exp(first);
          break;
        case LOG:
          value = Math.log(first);
          partials[at] = 1 / first;
          break;
        case LOGISTIC:
          value = logistic(first);
          partials[at] = value * (1 - value);
          break;
        default:
          value = this.forwardRare(codes[i], at, starts[i + 1]);
      }
      values[targets[i]] = value;
    }
  }

  /** The chain rule: hands the adjoints that were given to the outputs down to the inputs. */
  backward(): void {
    const { adjoints, targets, starts, operands, partials } = this;
    for (let i = targets.length - 1; i >= 0; i--) {
      const adjoint = adjoints[targets[i]];
      // What has no part in the total may have no value either, as with the parameters of an empty cluster.
      if (adjoint === 0) continue;
      for (let e = starts[i], end = starts[i + 1]; e < end; e++)
        adjoints[operands[e]] += adjoint * partials[e];
    }
  }

  private forwardRare(code: number, at: number, end: number): number {
    const { values, operands, partials } = this;
    const first = values[operands[at]];
    if (code === ABS) {
      partials[at] = Math.sign(first);
      return Math.abs(first);
    }
    if (code === NORMAL_CDF) {
      partials[at] = normalDensity(first);
      return normalCdf(first);
    }
    if (code === PROBIT) {
      const quantile = normalQuantile(first);
      partials[at] = 1 / normalDensity(quantile);
      return quantile;
    }
    if (code === RAISE) {
      const exponent = values[operands[at + 1]];
      const value = first ** exponent;
      partials[at] = exponent * first ** (exponent - 1);
      partials[at + 1] = value === 0 ? 0 : value * Math.log(first);
      return value;
    }
    let most = first;
    for (let e = at + 1; e < end; e++) most = Math.max(most, values[operands[e]]);
    let total = 0;
    for (let e = at; e < end; e++) {
      const value = values[operands[e]];
      partials[e] = value === most ? 1 : code === LOG_SUM_EXP ? Math.exp(value - most) : 0;
      total += partials[e];
    }
    for (let e = at; e < end; e++) partials[e] /= total;
    return code === MAX ? most : most + Math.log(total);
  }
}
