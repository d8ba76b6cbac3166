import { Random } from "../../core/random.ts";
import type { Heap } from "../../core/simd/heap.ts";
import type { Scorer } from "../../models/family.ts";
import { familyOf } from "../../models/registry.ts";
import { Labels } from "../../priors/categorical.ts";
import type { Table } from "../../tables/table.ts";
import { fittedOf, type Result } from "../result/result.ts";

/** The fitted units under one set of parameters. All but `logTotals` have one column of units per cluster. */
export interface Scored {
  readonly logJoint: Float64Array;
  readonly probabilities: Float64Array;
  /** Each unit's log-likelihood. */
  readonly logTotals: Float64Array;
  /** The log prior probability of each cluster, up to a constant for each unit. Undefined without `weights`. */
  logPriors(): Float64Array | undefined;
}

/** Scores the data of a fit again, under other parameters. */
export class Rescorer {
  private readonly labels: Labels;

  private constructor(
    readonly scorer: Scorer,
    private readonly clusters: number,
    heap: Heap,
  ) {
    this.labels = new Labels(heap, scorer.units.length, clusters);
  }

  /** Undefined for a family that cannot score. */
  static of(result: Result, table: Table, heap: Heap): Rescorer | undefined {
    const { model, seed } = result.spec;
    const scorer = familyOf(model.type).scorer?.(fittedOf(result), table, {
      heap,
      random: new Random(seed, "relate"),
    });
    scorer?.anchor?.(result.estimates);
    return scorer && new Rescorer(scorer, result.clusters, heap);
  }

  score(estimates: unknown): Scored {
    const { labels, scorer, clusters } = this;
    const logJoint = this.logJoint(estimates);
    if (scorer.known) labels.restrict(scorer.known, clusters);
    labels.normalize(clusters);
    const { weights, membership } = estimates as { weights?: readonly number[]; membership?: unknown };
    return {
      logJoint,
      probabilities: labels.probabilities.slice(),
      logTotals: labels.logTotals.slice(),
      logPriors: () => {
        if (weights?.length !== clusters) return undefined;
        if (!membership)
          return logJoint.map((_, entry) => Math.log(weights[Math.floor(entry / scorer.units.length)]));
        // Under equal weights, only the clusters' densities are left.
        const equal = {
          ...(estimates as object),
          membership: undefined,
          weights: weights.map(() => 1 / clusters),
        };
        return this.logJoint(equal).map((log, entry) => (log === -Infinity ? 0 : logJoint[entry] - log));
      },
    };
  }

  private logJoint(estimates: unknown): Float64Array {
    this.scorer.logJoint(estimates, this.labels.probabilities);
    return this.labels.probabilities.slice();
  }
}
