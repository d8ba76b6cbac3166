import { sum } from "../core/arrays.ts";
import type { Total } from "./loo.ts";

export function weightedTotal(terms: Float64Array, caseWeights?: Float64Array): number {
  let total = 0;
  for (let i = 0; i < terms.length; i++) total += (caseWeights?.[i] ?? 1) * terms[i];
  return total;
}

/** Σᵢ (aᵢ − bᵢ), with the standard error √(n var(aᵢ − bᵢ)). */
export function pairedDifference(a: Float64Array, b: Float64Array, caseWeights?: Float64Array): Total {
  const gaps = a.map((term, i) => term - b[i]);
  const n = caseWeights ? sum(caseWeights) : gaps.length;
  const estimate = weightedTotal(gaps, caseWeights);
  const squares = weightedTotal(
    gaps.map((gap) => (gap - estimate / n) ** 2),
    caseWeights,
  );
  return { estimate, se: n > 1 ? Math.sqrt((n * squares) / (n - 1)) : null };
}

/** −2 logLik plus, for each parameter, 2 in AIC, ln n in BIC and ln((n + 2)/24) in the size-adjusted BIC. */
export function informationCriteria(
  logLik: number,
  parameters: number,
  n: number,
): Record<"logLik" | "parameters" | "aic" | "bic" | "sabic", number> {
  const penalized = (each: number): number => parameters * each - 2 * logLik;
  return {
    logLik,
    parameters,
    aic: penalized(2),
    bic: penalized(Math.log(n)),
    sabic: penalized(Math.log((n + 2) / 24)),
  };
}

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

  /** Each unit's term of WAIC: −2 (log mean exp ℓᵢ − var ℓᵢ). */
  terms(): Float64Array {
    const { draws, squares, sums, peaks } = this;
    return peaks.map(
      (peak, i) => -2 * (peak + Math.log(sums[i] / draws) - squares[i] / Math.max(draws - 1, 1)),
    );
  }

  waic(): number {
    return weightedTotal(this.terms(), this.caseWeights);
  }

  /** `atMean` is the log-likelihood by unit at the posterior mean. DIC = 2 · mean deviance − deviance at the mean. */
  criteria(atMean: Float64Array): { logLik: number; deviance: number; dic: number; waic: number } {
    const logLik = weightedTotal(atMean, this.caseWeights);
    const deviance = -2 * weightedTotal(this.means, this.caseWeights);
    return { logLik, deviance, dic: 2 * deviance + 2 * logLik, waic: this.waic() };
  }
}
