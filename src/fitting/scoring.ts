import { evenlySpaced, mean } from "../../core/arrays.ts";
import { addScaled } from "../../core/dense.ts";
import { CollapseError, InputError, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { type Heap, withHeap } from "../../core/simd/heap.ts";
import { drawAt, drawsOf } from "../../diagnostics/draws.ts";
import type { Candidate, Scorer } from "../../models/family.ts";
import { Labels } from "../../priors/categorical.ts";
import type { KeptDraws } from "./keep.ts";
import type { Session } from "./session.ts";

/** What is costly per draw uses this many, evenly spaced. */
export const SCORING_DRAWS = 200;

export interface ScoringDraws {
  readonly draws: readonly Float64Array[];
  /** The posterior mean. */
  readonly center: Float64Array;
}

export function scoringDraws(kept: KeptDraws, most = SCORING_DRAWS): ScoringDraws {
  const all = kept.whole ?? kept;
  return {
    draws: evenlySpaced(all.chains * all.length, most).map((index) => drawAt(all, index)),
    center: Float64Array.from(all.names, (_, j) => mean(drawsOf(all, j))),
  };
}

/** Scores units under one set of parameters after another, and averages their membership probabilities. */
export class Classifier {
  readonly labels: Labels;
  private readonly sums: Float64Array;
  private count = 0;

  constructor(
    private readonly scorer: Scorer,
    private readonly clusters: number,
    heap: Heap,
  ) {
    this.labels = new Labels(heap, scorer.units.length, clusters);
    this.sums = new Float64Array(this.labels.probabilities.length);
  }

  /** Sets `labels` to the probabilities and the units' log-likelihoods under `estimates`. */
  score(estimates: unknown): Labels {
    const { labels, scorer } = this;
    scorer.logJoint(estimates, labels.probabilities);
    if (scorer.known) labels.restrict(scorer.known, this.clusters);
    try {
      labels.normalize(this.clusters);
    } catch (error) {
      const unit = scorer.units[labels.logTotals.findIndex((value) => !Number.isFinite(value))];
      if (!(error instanceof CollapseError) || unit === undefined) throw error;
      throw new InputError(
        `Unit ${quote(unit)} is too far from every cluster to have a likelihood. Check its values.`,
      );
    }
    return labels;
  }

  /** As `score`, and counts towards the average. */
  add(estimates: unknown): Labels {
    const { probabilities } = this.score(estimates);
    this.scorer.observe?.(estimates, probabilities);
    addScaled(this.sums, 1, probabilities);
    this.count++;
    return this.labels;
  }

  average(): Float64Array {
    return this.sums.map((total) => total / this.count);
  }
}

/** Lends `use` a scorer of the fitted units, and the way from a draw to its estimates. */
export function withClassifier<Value>(
  session: Session,
  candidate: Candidate,
  use: (classifier: Classifier, scorer: Scorer, estimates: (draw: Float64Array) => unknown) => Value,
): Value {
  const { family, table, spec } = session;
  const fitted = session.fitted(candidate);
  return withHeap((heap) => {
    const scorer = family.scorer?.(fitted, table, {
      heap,
      random: new Random(spec.seed, "criteria"),
    }) as Scorer;
    return use(new Classifier(scorer, fitted.clusters, heap), scorer, (draw) =>
      family.sampling?.estimates(fitted, draw),
    );
  });
}
