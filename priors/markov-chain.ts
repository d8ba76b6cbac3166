import { range, slices, sum } from "../core/arrays.ts";
import type { Random } from "../core/random.ts";
import { at, type Heap } from "../core/simd/heap.ts";
import type { Conditional, Sweep } from "./conditional.ts";
import { DirichletWeights } from "./dirichlet.ts";

/** Visits in series: each unit's lie together, in order of time. */
export interface Series {
  /** Unit i has the visits from `first[i]` up to `first[i + 1]`. */
  readonly first: Int32Array;
  /** Where dropout is modelled: 1 for a unit that drops out after its last visit. */
  readonly leaves?: Uint8Array;
}

/** No step is quite impossible, so that new data always have a likelihood. */
const LEAST_PROBABILITY = 1e-200;

/**
 * The probabilities of a chain on K states, as K + 1 rows: the steps from each state, then the first state. A
 * step may have a last entry for dropping out. Given the counts of steps, each row is Dirichlet.
 */
export class MarkovChain implements Conditional {
  readonly width: number;
  readonly probabilities: Float64Array;
  readonly counts: Float64Array;
  private readonly rows: readonly Float64Array[];
  private readonly rowCounts: readonly Float64Array[];
  private readonly kernel: DirichletWeights;

  constructor(
    readonly states: number,
    dropout: boolean,
    concentration = 1,
  ) {
    this.width = states + Number(dropout);
    [this.probabilities, this.counts] = range(2).map(() => new Float64Array((states + 1) * this.width));
    [this.rows, this.rowCounts] = [this.probabilities, this.counts].map((all) =>
      slices(all, states + 1, this.width).map((row, j) => (j < states ? row : row.subarray(0, states))),
    );
    this.kernel = new DirichletWeights(this.width, concentration);
  }

  setRow(j: number, probabilities: ArrayLike<number>): void {
    const row = this.rows[j];
    for (let k = 0; k < row.length; k++) row[k] = Math.max(probabilities[k], LEAST_PROBABILITY);
  }

  /** Adds the steps of one path per unit to `counts`. */
  count({ first, leaves }: Series, path: Int32Array): void {
    const { states, width, counts } = this;
    for (let i = 0; i + 1 < first.length; i++) {
      let from = states;
      for (let v = first[i]; v < first[i + 1]; from = path[v++]) counts[from * width + path[v]]++;
      if (leaves?.[i]) counts[from * width + states]++;
    }
  }

  draw(sweep: Pick<Sweep, "random">): void {
    for (let j = 0; j <= this.states; j++) {
      this.kernel.given(this.rowCounts[j], this.rows[j].length).draw(sweep);
      this.setRow(j, this.kernel.values);
    }
  }

  /** A state from which no step was taken keeps its row. */
  mode(): number {
    for (let j = 0; j <= this.states; j++) {
      if (!(sum(this.rowCounts[j]) > 0)) continue;
      this.kernel.given(this.rowCounts[j], this.rows[j].length).mode();
      this.setRow(j, this.kernel.values);
    }
    return 0;
  }
}

/**
 * The conditional of the hidden states, given the chain and each visit's log density under each state. Write those
 * into `probabilities` and call `filter`; then `draw` if a path is wanted, then `smooth`.
 */
export class StatePaths {
  readonly visits: number;
  /** One column of visits per state. */
  readonly probabilities: Float64Array;
  /** Each unit's log-likelihood, as of `filter`. */
  readonly logLiks: Float64Array;
  private readonly logScales: Float64Array;
  private readonly previous: Float64Array;
  private readonly current: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly series: Series,
    private readonly chain: MarkovChain,
  ) {
    const units = series.first.length - 1;
    this.visits = series.first[units];
    this.probabilities = heap.floats(this.visits * chain.states);
    this.logScales = heap.floats(this.visits);
    this.logLiks = new Float64Array(units);
    [this.previous, this.current] = range(2).map(() => new Float64Array(chain.states));
  }

  /** αₜ(k) ∝ fₖ(yₜ) Σⱼ αₜ₋₁(j) aⱼₖ, scaled to sum to 1. Returns the log-likelihood: the logs of all the scales. */
  filter(): number {
    const { visits, probabilities, logScales, previous, current } = this;
    const { first, leaves } = this.series;
    const { states, width, probabilities: steps } = this.chain;
    this.heap.kernels.softmaxRows(at(probabilities), visits, states, visits, at(logScales));
    for (let i = 0; i < this.logLiks.length; i++) {
      const leaving = leaves?.[i] ? first[i + 1] - 1 : -1;
      let logLik = 0;
      let product = 1;
      for (let v = first[i]; v < first[i + 1]; v++) {
        let total = 0;
        for (let k = 0; k < states; k++) {
          let prior = 0;
          if (v === first[i]) prior = steps[states * width + k];
          else for (let j = 0; j < states; j++) prior += previous[j] * steps[j * width + k];
          current[k] = prior * probabilities[k * visits + v];
          total += current[k];
        }
        if (v === leaving) {
          logLik += Math.log(total);
          for (let k = 0; k < states; k++) current[k] = (current[k] / total) * steps[k * width + states];
          total = sum(current);
        }
        for (let k = 0; k < states; k++) probabilities[k * visits + v] = previous[k] = current[k] / total;
        logLik += logScales[v];
        product *= total;
        if (product > 1e-100) continue;
        logLik += Math.log(product);
        product = 1;
      }
      this.logLiks[i] = logLik + Math.log(product);
    }
    return sum(this.logLiks);
  }

  /** Backward sampling: P(sₜ = j | sₜ₊₁ = k, y) ∝ αₜ(j) aⱼₖ. */
  draw(random: Random, path: Int32Array): void {
    const { visits, probabilities, current } = this;
    const { first } = this.series;
    const { states, width, probabilities: steps } = this.chain;
    for (let i = 0; i < this.logLiks.length; i++) {
      const last = first[i + 1] - 1;
      path[last] = random.categorical(probabilities, states, last, visits);
      for (let v = last - 1; v >= first[i]; v--) {
        for (let j = 0; j < states; j++)
          current[j] = probabilities[j * visits + v] * steps[j * width + path[v + 1]];
        const total = sum(current);
        for (let j = 0; j < states; j++) current[j] /= total;
        path[v] = random.categorical(current);
      }
    }
  }

  /**
   * Turns α into each state's probability z given the whole series, and sets the chain's counts to their expectations:
   *
   *   ξₜ(j, k) = zₜ₊₁(k) αₜ(j) aⱼₖ / Σₕ αₜ(h) aₕₖ,  zₜ(j) = Σₖ ξₜ(j, k)
   *
   * Only probabilities enter, so nothing overflows however long the series.
   */
  smooth(): void {
    const { visits, probabilities, current: ratios } = this;
    const { first, leaves } = this.series;
    const { states, width, probabilities: steps, counts } = this.chain;
    counts.fill(0);
    for (let i = 0; i < this.logLiks.length; i++) {
      const last = first[i + 1] - 1;
      for (let v = last - 1; v >= first[i]; v--) {
        for (let k = 0; k < states; k++) {
          let prior = 0;
          for (let j = 0; j < states; j++) prior += probabilities[j * visits + v] * steps[j * width + k];
          ratios[k] = probabilities[k * visits + v + 1] / prior;
        }
        for (let j = 0; j < states; j++) {
          let total = 0;
          for (let k = 0; k < states; k++) {
            const pair = probabilities[j * visits + v] * steps[j * width + k] * ratios[k];
            counts[j * width + k] += pair;
            total += pair;
          }
          probabilities[j * visits + v] = Math.min(total, 1);
        }
      }
      for (let k = 0; k < states; k++) {
        counts[states * width + k] += probabilities[k * visits + first[i]];
        if (leaves?.[i]) counts[k * width + states] += probabilities[k * visits + last];
      }
    }
  }
}

/** Each unit's likeliest path (Viterbi 1967), from the logs of the densities and of `MarkovChain.probabilities`. */
export function likeliestPaths(
  { first, leaves }: Series,
  logDensities: Float64Array,
  logSteps: Float64Array,
): Int32Array {
  const visits = first[first.length - 1];
  const states = logDensities.length / visits;
  const width = logSteps.length / (states + 1);
  const path = new Int32Array(visits);
  const origins = new Int32Array(visits * states);
  let [scores, next] = range(2).map(() => new Float64Array(states));
  /** The state from which it is best to step to k, or to stop if k is −1. */
  const bestBefore = (k: number): number => {
    let [best, most] = [0, -Infinity];
    for (let j = 0; j < states; j++) {
      const score = scores[j] + (k < 0 ? 0 : logSteps[j * width + k]);
      if (score > most) [best, most] = [j, score];
    }
    return best;
  };
  for (let i = 0; i + 1 < first.length; i++) {
    for (let v = first[i]; v < first[i + 1]; v++) {
      for (let k = 0; k < states; k++) {
        const j = v === first[i] ? states : bestBefore(k);
        origins[v * states + k] = j;
        next[k] = (j < states ? scores[j] : 0) + logSteps[j * width + k] + logDensities[k * visits + v];
      }
      [scores, next] = [next, scores];
    }
    let k = bestBefore(leaves?.[i] ? states : -1);
    for (let v = first[i + 1] - 1; v >= first[i]; k = origins[v-- * states + k]) path[v] = k;
  }
  return path;
}
