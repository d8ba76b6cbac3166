/** Gathers DIC and WAIC from each draw's log-likelihood by unit, in memory that does not grow with the draws. */
export class PointwiseLikelihood {
  private draws = 0;
  private readonly means: Float64Array;
  private readonly squares: Float64Array;
  /** Σ exp(ℓ − peak) over the draws, and the largest ℓ so far. */
  private readonly sums: Float64Array;
  private readonly peaks: Float64Array;

  constructor(
    units: number,
    private readonly caseWeights?: Float64Array,
  ) {
    this.means = new Float64Array(units);
    this.squares = new Float64Array(units);
    this.sums = new Float64Array(units);
    this.peaks = new Float64Array(units).fill(-Infinity);
  }

  add(logLik: Float64Array): void {
    const { means, squares, sums, peaks } = this;
    this.draws++;
    for (let i = 0; i < means.length; i++) {
      const deviation = logLik[i] - means[i];
      means[i] += deviation / this.draws;
      squares[i] += deviation * (logLik[i] - means[i]);
      sums[i] =
        logLik[i] > peaks[i]
          ? sums[i] * Math.exp(peaks[i] - logLik[i]) + 1
          : sums[i] + Math.exp(logLik[i] - peaks[i]);
      peaks[i] = Math.max(peaks[i], logLik[i]);
    }
  }

  /** WAIC = −2 Σᵢ (log mean exp ℓᵢ − var ℓᵢ). */
  waic(): number {
    const { draws, squares, sums, peaks } = this;
    return -2 * this.total((i) => peaks[i] + Math.log(sums[i] / draws) - squares[i] / Math.max(draws - 1, 1));
  }

  /** `atMean` is the log-likelihood by unit at the posterior mean. DIC = 2 · mean deviance − deviance at the mean. */
  criteria(atMean: Float64Array): { logLik: number; deviance: number; dic: number; waic: number } {
    const logLik = this.total((i) => atMean[i]);
    const deviance = -2 * this.total((i) => this.means[i]);
    return { logLik, deviance, dic: 2 * deviance + 2 * logLik, waic: this.waic() };
  }

  private total(term: (i: number) => number): number {
    let total = 0;
    for (let i = 0; i < this.means.length; i++) total += (this.caseWeights?.[i] ?? 1) * term(i);
    return total;
  }
}
