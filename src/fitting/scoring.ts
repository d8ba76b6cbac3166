import { evenlySpaced, mean } from "../../core/arrays.ts";
import { addScaled } from "../../core/dense.ts";
import { CollapseError, InputError, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { type Heap, withHeap } from "../../core/simd/heap.ts";
import { PointwiseLikelihood } from "../../diagnostics/criteria.ts";
import { drawAt, drawsOf } from "../../diagnostics/draws.ts";
import type { Candidate, Extras, Scorer } from "../../models/family.ts";
import { Labels } from "../../priors/categorical.ts";
import type { Criteria } from "../result/result.ts";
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

export interface CriteriaRequest extends ScoringDraws {
  readonly fitted: Candidate;
}

function penalized(session: Session, candidate: Candidate, logLik: number): Criteria {
  const { sampling } = session.family;
  const optimum = sampling?.parameters ? undefined : session.model({ ...candidate, inferred: false }).optimum;
  const df = optimum?.df() ?? sampling?.parameters?.(session.fitted(candidate));
  const observations = optimum?.observations ?? session.problem.units.length;
  return df === undefined ? {} : { df, bic: df * Math.log(observations) - 2 * logLik };
}

/** DIC and WAIC of a sampled candidate, with one likelihood term per unit, and what the family gathers on the way. */
export function criteriaOfDraws(
  session: Session,
  request: CriteriaRequest,
): { criteria: Criteria; extras: Extras } {
  const { family, table, spec } = session;
  const fitted = session.fitted(request.fitted);
  return withHeap((heap) => {
    const scorer = family.scorer?.(fitted, table, {
      heap,
      random: new Random(spec.seed, "criteria"),
    }) as Scorer;
    const estimates = (draw: Float64Array): unknown => family.sampling?.estimates(fitted, draw);
    const classifier = new Classifier(scorer, fitted.clusters, heap);
    const pointwise = new PointwiseLikelihood(scorer.units.length, scorer.caseWeights);
    for (const draw of request.draws) pointwise.add(classifier.add(estimates(draw)).logTotals);
    const criteria = pointwise.criteria(classifier.score(estimates(request.center)).logTotals);
    return {
      criteria: { ...criteria, ...penalized(session, request.fitted, criteria.logLik) },
      extras: scorer.extras?.() ?? {},
    };
  });
}
