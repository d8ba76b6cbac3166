import type { Random } from "../core/random.ts";
import { logBeta, logSumExp } from "../core/special.ts";
import type { DirichletWeights } from "../priors/dirichlet.ts";
import { type JumpWeights, SPARE_SLOTS } from "./jumps.ts";

/** Dirichlet(α) weights under births and splits: their masses are Gamma(α), and the sum of k is Gamma(kα). */
export class DirichletJumps implements JumpWeights {
  private readonly logs: Float64Array;
  private readonly chosen: Float64Array;

  /** `observations` is the number of units, with their case weights. */
  constructor(
    private readonly weights: DirichletWeights,
    private readonly observations: number,
  ) {
    this.logs = new Float64Array(weights.logs.length + SPARE_SLOTS);
    this.chosen = new Float64Array(this.logs.length);
  }

  begin(): void {
    this.logs.set(this.weights.logs);
  }

  drawFromPrior(slot: number, count: number, random: Random): void {
    const { concentration } = this.weights;
    this.logs[slot] = random.logGamma(concentration) - random.logGamma(count * concentration);
  }

  /** The first part takes the share u ~ Beta(α + n₁, α + n₂). */
  split(whole: number, first: number, second: number, sizes: Float64Array, random: Random): void {
    const { logs, chosen } = this;
    for (let a = 0; a < 2; a++) chosen[a] = random.logGamma(this.weights.concentration + sizes[a]);
    const scale = logs[whole] - logSumExp(chosen, 2);
    logs[first] = chosen[0] + scale;
    logs[second] = chosen[1] + scale;
  }

  merge(whole: number, first: number, second: number): void {
    this.logs[whole] = logSumExp([this.logs[first], this.logs[second]]);
  }

  /** w^α [u(1 − u)]^(α − 1) / B(kα, α), over the density of u. */
  logSplitRatio(whole: number, first: number, second: number, sizes: Float64Array, count: number): number {
    const { logs } = this;
    const alpha = this.weights.concentration;
    const shares = sizes[0] * (logs[first] - logs[whole]) + sizes[1] * (logs[second] - logs[whole]);
    return (
      alpha * logs[whole] -
      shares +
      logBeta(alpha + sizes[0], alpha + sizes[1]) -
      logBeta(count * alpha, alpha)
    );
  }

  copy(from: number, to: number): void {
    this.logs[to] = this.logs[from];
  }

  addLogs(slot: number, out: Float64Array): void {
    const log = this.logs[slot];
    for (let i = 0; i < out.length; i++) out[i] += log;
  }

  logTotal(members: Float64Array): number {
    let count = 0;
    for (let slot = 0; slot < members.length; slot++)
      if (members[slot]) this.chosen[count++] = this.logs[slot];
    return this.observations * logSumExp(this.chosen, count);
  }

  commit(count: number): void {
    const { logs, values } = this.weights;
    const total = logSumExp(this.logs, count);
    for (let k = 0; k < count; k++) {
      logs[k] = this.logs[k] - total;
      values[k] = Math.exp(logs[k]);
    }
  }
}
