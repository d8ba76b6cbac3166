// The criteria of a sampled candidate, from each draw's log-likelihood by unit.
import { decreasingOrder, evenlySpaced, range } from "../../core/arrays.ts";
import { addScaled } from "../../core/dense.ts";
import type { Place } from "../../core/team.ts";
import { informationCriteria, PointwiseLikelihood, weightedTotal } from "../../diagnostics/criteria.ts";
import { PARETO_LIMIT, psisLoo } from "../../diagnostics/loo.ts";
import type { Criteria } from "../../diagnostics/selection.ts";
import type { Candidate, Extras } from "../../models/family.ts";
import type { Run } from "./run.ts";
import { SCORING_DRAWS, type ScoringDraws, withClassifier } from "./scoring.ts";
import type { Session } from "./session.ts";

/** A costly likelihood gets about this many draws × units × clusters, but never fewer draws than the least. */
const BUDGET = 1e6;
const LEAST_DRAWS = 40;
/** Its draws are scored in this many parts, whatever the number of threads. */
const PARTS = 4;
/** Leave-one-out holds draws × units numbers, and needs enough draws to fit a tail to. */
const MOST_LOO_NUMBERS = 4e6;
const LEAST_LOO_DRAWS = 25;
/** The share of the draws, the likeliest, whose mean is tried as a point estimate. */
const LIKELIEST = 0.2;

export interface CriteriaRequest extends ScoringDraws {
  readonly fitted: Candidate;
  /** Each draw's log-likelihood by unit, if it is known already. */
  readonly terms?: readonly Float64Array[];
}

export interface Scores {
  readonly criteria: Criteria;
  /** What the family gathers on the way. */
  readonly extras: Extras;
  /** Each unit's share of these criteria. */
  readonly pointwise: { readonly waic?: Float64Array; readonly looic?: Float64Array };
  readonly caseWeights?: Float64Array;
  /** A BIC that more draws are unlikely to better. */
  readonly hope?: number;
}

/** Each draw's log-likelihood by unit. With `shortcut`, the scorer may approximate about the posterior mean. */
export function termsOfDraws(
  session: Session,
  { fitted, draws, center, shortcut }: CriteriaRequest & { readonly shortcut: boolean },
): Float64Array[] {
  return withClassifier(session, fitted, (classifier, scorer, estimates) => {
    if (shortcut) scorer.anchor?.(estimates(center));
    return draws.map((draw) => classifier.score(estimates(draw)).logTotals.slice());
  });
}

/** `terms` has each draw's log-likelihood by unit. The draws are far apart in their chains, so count as independent. */
export function leaveOneOut(
  terms: readonly Float64Array[],
  caseWeights?: Float64Array,
): { criteria: Criteria; pointwise: Float64Array } {
  const byUnit = range(terms[0].length).map((i) => new Float64Array(terms.length).map((_, s) => terms[s][i]));
  const loo = psisLoo(byUnit);
  const pointwise = Float64Array.from(loo.pointwise.elpd, (elpd) => -2 * elpd);
  const shapes = loo.paretoK.filter((k) => k !== null);
  const tails = shapes.length > 0 && {
    paretoK: shapes.reduce((a, b) => Math.max(a, b)),
    highParetoK: shapes.filter((k) => k > PARETO_LIMIT).length,
  };
  return { criteria: { looic: weightedTotal(pointwise, caseWeights), ...tails }, pointwise };
}

/** The free parameters and the n of BIC, as `em` would count them. */
function sizeOf(session: Session, candidate: Candidate): { parameters?: number; observations: number } {
  const { sampling } = session.family;
  const optimum = sampling?.parameters ? undefined : session.model({ ...candidate, inferred: false }).optimum;
  return {
    parameters: optimum?.df() ?? sampling?.parameters?.(session.fitted(candidate)),
    observations: optimum?.observations ?? session.problem.units.length,
  };
}

/**
 * Points that may be nearer to the maximum of the likelihood than the posterior mean is: the mean of the likeliest
 * draws, for a skewed posterior, and the likeliest draw, for one with several modes.
 */
function likelyPoints(draws: readonly Float64Array[], logLiks: readonly number[]): Float64Array[] {
  const likeliest = decreasingOrder(logLiks).slice(0, Math.ceil(LIKELIEST * draws.length));
  const center = new Float64Array(draws[0].length);
  for (const s of likeliest) addScaled(center, 1 / likeliest.length, draws[s]);
  return [center, draws[likeliest[0]]];
}

export function criteriaOfDraws(session: Session, { fitted, draws, center, terms }: CriteriaRequest): Scores {
  const { parameters, observations } = sizeOf(session, fitted);
  return withClassifier(session, fitted, (classifier, scorer, estimates) => {
    const { units, caseWeights } = scorer;
    const pointwise = new PointwiseLikelihood(units.length, caseWeights);
    const leavesOut = draws.length >= LEAST_LOO_DRAWS && draws.length * units.length <= MOST_LOO_NUMBERS;
    const kept: Float64Array[] = [];
    const logLiks = draws.map((draw, s) => {
      const own = terms?.[s] ?? classifier.add(estimates(draw)).logTotals;
      pointwise.add(own);
      if (leavesOut) kept.push(own.slice());
      return weightedTotal(own, caseWeights);
    });
    const termsAt = (point: Float64Array): Float64Array => classifier.score(estimates(point)).logTotals;
    const plain = pointwise.criteria(termsAt(center));
    const extras = scorer.extras?.() ?? {};
    const loo = leavesOut ? leaveOneOut(kept, caseWeights) : undefined;
    const criteria = { ...plain, ...loo?.criteria };
    const scores = {
      criteria,
      extras,
      caseWeights,
      pointwise: { waic: pointwise.terms(), looic: loo?.pointwise },
    };
    if (parameters === undefined) return scores;

    const [pooled, single] = likelyPoints(draws, logLiks).map((point) =>
      weightedTotal(termsAt(point), caseWeights),
    );
    const logLik = Math.max(plain.logLik, pooled, single);
    // A typical draw is half the number of parameters below the maximum, and the likeliest is nearer than that.
    const ceiling = Math.max(logLik, single + parameters / 2);
    return {
      ...scores,
      criteria: { ...criteria, df: parameters, ...informationCriteria(logLik, parameters, observations) },
      hope: informationCriteria(ceiling, parameters, observations).bic,
    };
  });
}

/** Scores a candidate on the pool's threads. Unless `exact`, a costly likelihood takes shortcuts over the draws. */
export async function scoreDraws(
  { session, pool }: Run,
  request: CriteriaRequest,
  exact: boolean,
  place?: Place,
): Promise<Scores> {
  if (!session.costly) return pool.run("criteria", request);
  const afforded = Math.floor(BUDGET / (session.problem.units.length * request.fitted.clusters));
  const most = exact ? SCORING_DRAWS : Math.max(afforded, LEAST_DRAWS);
  const draws = evenlySpaced(request.draws.length, most).map((s) => request.draws[s]);
  const size = Math.ceil(draws.length / PARTS);
  const parts = range(Math.ceil(draws.length / size)).map((part) =>
    pool.run(
      "terms",
      { ...request, draws: draws.slice(part * size, (part + 1) * size), shortcut: !exact },
      place,
    ),
  );
  return pool.run("criteria", { ...request, draws, terms: (await Promise.all(parts)).flat() });
}
