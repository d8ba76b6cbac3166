import { argmax, range } from "../../core/arrays.ts";
import { CollapseError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import type { Membership } from "../../core/team.ts";
import { type Classification, classificationOf } from "../../diagnostics/classification.ts";
import { informationCriteria, weightedTotal } from "../../diagnostics/criteria.ts";
import { paretoK } from "../../diagnostics/loo.ts";
import type { Candidate } from "../../models/family.ts";
import { Ascent, hasStopped, type Stopping, type Trace, UNSTARTED } from "../../samplers/ascent.ts";
import { dropByTrial, dropLeastMissed } from "../../samplers/downward.ts";
import { StochasticAscent } from "../../samplers/mcem.ts";
import { type Model, type Optimum, restore, type State, snapshot } from "../../samplers/model.ts";
import { clusterOrder } from "../../samplers/relabel.ts";
import type { Criteria } from "../result/result.ts";
import { sliceClock } from "./run.ts";
import { withClassifier } from "./scoring.ts";
import type { Session } from "./session.ts";

/** One start of an optimizing engine, on its way up. Plain data: any thread can carry it on. */
export interface Climb {
  /** Which start it is, from 0. */
  readonly start: number;
  readonly trace: Trace;
  /** Absent until the first slice. */
  readonly state?: State;
  /** Components left. */
  readonly components?: number;
  /** Why it was dropped. */
  readonly collapse?: string;
  /** Why its likelihood is spurious where it now stands. */
  readonly degenerate?: string;
}

export interface ClimbRequest {
  readonly candidate: Candidate;
  readonly climbs: readonly Climb[];
  readonly stopping: Stopping;
  /** Set when several threads carry on one climb together. */
  readonly team?: Membership;
}

export function isSettled(climb: Climb, stopping: Stopping): boolean {
  return climb.collapse !== undefined || (climb.state !== undefined && hasStopped(climb.trace, stopping));
}

function ascentOf(session: Session, model: Model): Pick<Ascent, "run" | "refresh"> {
  const { method, seed } = session.spec;
  if (method.type === "mcem" && model.monteCarlo) {
    // All starts share one chain of random numbers, so equal partitions climb alike. The assessment takes the
    // stream of `predict`, which therefore repeats the fit's probabilities.
    const streams = { chain: new Random(seed, "mcem"), assessment: new Random(seed, "predict") };
    return new StochasticAscent(model, model.monteCarlo, method, streams);
  }
  return new Ascent(model, method.type === "vb" ? "vb" : "em", "accelerate" in method && method.accelerate);
}

/** Puts the candidate's model in the state of a climb. To iterate, one that has `expectations` needs no more. */
export function revisit(session: Session, candidate: Candidate, { state }: Climb, toIterate = false): Model {
  const model = session.model(candidate);
  restore(model, state as State);
  if (!(toIterate && model.expectations)) ascentOf(session, model).refresh();
  return model;
}

/**
 * Starts from which the model went on with random numbers, so that equal partitions do not climb alike. The set is
 * weak because `Starts` drops its partitions when they take too much memory.
 */
const randomized = new WeakSet<object>();

function begin(session: Session, candidate: Candidate, start: number): Model {
  const model = session.model(candidate);
  const random = new Random(session.spec.seed, candidate.structure ?? "", candidate.clusters, "start", start);
  const unused = String(random.state);
  const given = session.starts.get(candidate, start);
  model.start(given, random);
  if (String(random.state) !== unused) randomized.add(given);
  return model;
}

/** A prior keeps the peaks of `vb` sound. Clusters with known members are no accident of the search. */
function degeneracyOf(
  { spec, problem }: Session,
  candidate: Candidate,
  { mixture, optimum }: Model,
): string | undefined {
  if (spec.method.type === "vb" || !optimum) return undefined;
  const bound = optimum.degeneracy?.();
  if (bound || !mixture || candidate.clusters === problem.clusterLabels?.length) return bound;
  const saturated = problem.degeneracy && mixture.count > 1 && optimum.df() >= optimum.observations;
  if (saturated && optimum.df() >= optimum.observations * problem.features().length)
    return "it has a parameter for every value in the data";
  const sizes = Array.from(mixture.sizes.subarray(0, mixture.count));
  return problem.degeneracy?.(candidate, sizes, () => optimum.estimates(range(mixture.count)));
}

function carryOn(
  session: Session,
  { candidate, stopping }: ClimbRequest,
  climb: Climb,
  pause: () => boolean,
): Climb {
  try {
    const model = climb.state
      ? revisit(session, candidate, climb, true)
      : begin(session, candidate, climb.start);
    const ascent = ascentOf(session, model);
    let trace = ascent.run(climb.trace, stopping, pause);
    if (trace.iterations === 0) trace = { ...trace, objective: ascent.refresh() };
    const degenerate = degeneracyOf(session, candidate, model);
    return {
      start: climb.start,
      trace,
      state: snapshot(model),
      components: model.mixture?.count,
      degenerate,
    };
  } catch (error) {
    if (error instanceof CollapseError)
      return { start: climb.start, trace: UNSTARTED, collapse: error.message };
    throw error;
  }
}

/** Carries some climbs on for a moment. Those that are not settled yet come back to be sent again. */
export function advanceClimbs(session: Session, request: ClimbRequest): Climb[] {
  const { candidate, stopping, team } = request;
  const isOver = sliceClock(performance.now());
  const pause = (): boolean => session.team.agree(isOver());
  const begun = new Map<unknown, Climb>();
  session.model(candidate);
  session.team.join(team);
  try {
    return request.climbs.map((climb, index) => {
      if (isSettled(climb, stopping) || (index > 0 && pause())) return climb;
      // Several starts often cut the same partition, and would climb alike.
      const twin = climb.state ? climb : session.starts.get(candidate, climb.start);
      const done = begun.get(twin) ?? carryOn(session, request, climb, pause);
      if (!randomized.has(twin)) begun.set(twin, done);
      return { ...done, start: climb.start };
    });
  } finally {
    session.team.join();
  }
}

export interface Assessment {
  readonly criteria: Criteria;
  readonly classification?: Classification;
}

/** A stop on a downward path, and the climb that goes on from it with fewer components. */
export interface Descent extends Assessment {
  readonly climb: Climb;
  readonly next?: Climb;
}

/** Under `vb`. It needs the probabilities; where they are costly, the pass that gives them is one more iteration. */
export function descend(
  session: Session,
  { candidate, climb: from, drop }: { candidate: Candidate; climb: Climb; drop: number },
): Descent {
  const further = { tolerance: 0, maxIterations: from.trace.iterations + 1 };
  const climb = session.costly
    ? carryOn(session, { candidate, climbs: [], stopping: further }, from, () => false)
    : from;
  if (climb.collapse) return { climb, criteria: {} };
  const model = session.costly ? session.model(candidate) : revisit(session, candidate, climb);
  const assessed = assess(session, model, climb.trace.objective);
  if ((climb.components ?? 1) <= (session.problem.clusterLabels?.length ?? 1)) return { climb, ...assessed };
  const trace = session.costly ? dropLeastMissed(model, drop) : dropByTrial(model);
  return {
    climb,
    ...assessed,
    next: { start: climb.start, trace, state: snapshot(model), components: model.mixture?.count },
  };
}

/** The criteria of the model as it stands, with `objective` its log-likelihood or ELBO. */
export function criteriaOf(optimum: Optimum, method: string, objective: number): Criteria {
  if (method === "vb") {
    const { logLik, effective, penalty } = optimum.variational?.() ?? {};
    const dic = logLik === undefined || effective === undefined ? undefined : 2 * (effective - logLik);
    const plain = logLik !== undefined && informationCriteria(logLik, optimum.df(), optimum.observations);
    return { ...plain, df: effective, dic, elbo: objective, evidence: objective + (penalty ?? 0) };
  }
  const df = optimum.df();
  const criteria = informationCriteria(objective, df, optimum.observations);
  return { ...criteria, df, icl: criteria.bic + 2 * (optimum.misfit?.() ?? 0) };
}

/** The clusters of the model as it stands, in the order that a result would give them. */
function classify({ problem }: Session, { mixture }: Model): Classification | undefined {
  if (mixture?.units !== problem.units.length) return undefined;
  const order = clusterOrder(mixture.sizes.subarray(0, mixture.count), problem.clusterLabels?.length);
  return classificationOf(mixture.probabilities, mixture.units, order, mixture.caseWeights);
}

function assess(session: Session, model: Model, objective: number): Assessment {
  const criteria = criteriaOf(model.optimum as Optimum, session.spec.method.type, objective);
  const classification = classify(session, model);
  return classification
    ? { criteria: { ...criteria, entropy: classification.entropy }, classification }
    : { criteria };
}

export function assessClimb(
  session: Session,
  { candidate, climb }: { candidate: Candidate; climb: Climb },
): Assessment {
  const { type } = session.spec.method;
  const model = session.model(candidate);
  restore(model, climb.state as State);
  // EM's objective may hold a penalty. The latent variables' share of it is the log-likelihood.
  const logLik = ascentOf(session, model).refresh();
  const { correction = 0, logWeights } =
    model.optimum?.weigh?.(new Random(session.spec.seed, "weights")) ?? {};
  const assessed = assess(session, model, (type === "em" ? logLik : climb.trace.objective) + correction);
  if (logWeights) return { ...assessed, criteria: { ...assessed.criteria, paretoK: paretoK(logWeights) } };
  if (session.problem.silhouette && model.mixture && model.mixture.count > 1) {
    const { count, units, probabilities } = model.mixture;
    const silhouette = session.silhouette((i) =>
      argmax(range(count).map((k) => probabilities[k * units + i])),
    );
    return { ...assessed, criteria: { ...assessed.criteria, silhouette } };
  }
  if (type !== "mcem") return assessed;
  return { ...assessed, criteria: { ...assessed.criteria, mcseLogLik: model.monteCarlo?.error() ?? 0 } };
}

/** Where the likelihood is costly, `vb` knows only a bound on it. This integrates it at the posterior mean. */
export function integratedCriteria(
  session: Session,
  { candidate, climb }: { candidate: Candidate; climb: Climb },
): Criteria {
  const model = session.model(candidate);
  restore(model, climb.state as State);
  const optimum = model.optimum as Optimum;
  const clusters = climb.components ?? 1;
  const estimates = optimum.estimates(range(clusters));
  const logLik = withClassifier(session, { ...candidate, clusters }, (classifier, { caseWeights }) =>
    weightedTotal(classifier.score(estimates).logTotals, caseWeights),
  );
  return informationCriteria(logLik, optimum.df(), optimum.observations);
}
