import { range, slices } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { marginalOf, type Summary } from "../../diagnostics/summary.ts";
import type { Candidate, Extras, Fitted } from "../../models/family.ts";
import { Gibbs } from "../../samplers/mcmc.ts";
import { type Model, type Optimum, restore, snapshot } from "../../samplers/model.ts";
import { clusterOrder } from "../../samplers/relabel.ts";
import { membershipsOf, type Result } from "../result/result.ts";
import { type Climb, revisit } from "./climb-tasks.ts";
import { quantityName } from "./posterior.ts";
import { Classifier, SCORING_DRAWS } from "./scoring.ts";
import type { Session } from "./session.ts";

const SUMMARY_DRAWS = 2000;

/**
 * VB's posterior of each quantity, from draws of the parameters given the expected statistics.
 * Also what the family derives from such draws. It leaves the model at one of them.
 */
function variationalSummary(
  session: Session,
  fitted: Fitted,
  model: Model,
  order: readonly number[],
): { summary?: Summary; derived?: Extras } {
  const { sampling } = session.family;
  if (!sampling || !model.record || session.spec.method.type !== "vb") return {};
  const names = sampling.quantities(fitted).map(quantityName);
  const blocks = model.blocks.filter(({ role }) => role === "parameter");
  const gibbs = new Gibbs({ blocks }, new Random(session.spec.seed, "summary"));
  const columns = slices(new Float64Array(names.length * SUMMARY_DRAWS), names.length, SUMMARY_DRAWS);
  const row = new Float64Array(names.length);
  const components = Int32Array.from(order);
  const peak = snapshot(model);
  for (let draw = 0; draw < SUMMARY_DRAWS; draw++) {
    // The statistics are sums about the parameters at the peak, so every draw must start from there.
    restore(model, peak);
    gibbs.sweep();
    model.record(row, components);
    for (let j = 0; j < row.length; j++) columns[j][draw] = row[j];
  }
  const spread = (): unknown[] =>
    range(SCORING_DRAWS).map((draw) =>
      sampling.estimates(
        fitted,
        Float64Array.from(columns, (column) => column[draw]),
      ),
    );
  const derived = sampling.derived?.(fitted, spread(), session.table, (name) => columns[names.indexOf(name)]);
  return { derived, summary: Object.fromEntries(names.map((name, j) => [name, marginalOf(columns[j])])) };
}

/** What the family's scorer gathers about the fitted units, such as imputations. */
function scoredExtras({ family, table, spec }: Session, fitted: Fitted, estimates: unknown): Extras {
  return withHeap((heap) => {
    const scorer = family.scorer?.(fitted, table, { heap, random: new Random(spec.seed, "criteria") });
    if (!scorer?.extras) return {};
    new Classifier(scorer, fitted.clusters, heap).add(estimates);
    return scorer.extras();
  });
}

type Described = Pick<
  Result,
  "clusters" | "structure" | "units" | "cluster" | "probabilities" | "summary" | "estimates" | "warnings"
>;

/** The keys of the result that describe the model at the top of a climb. */
export function describePeak(session: Session, candidate: Candidate, climb: Climb): Described {
  const { units, clusterLabels } = session.problem;
  const model = revisit(session, candidate, climb);
  const { mixture } = model;
  const optimum = model.optimum as Optimum;
  const order = mixture ? clusterOrder(mixture.sizes.subarray(0, mixture.count), clusterLabels?.length) : [0];
  const fitted = session.fitted({ ...candidate, clusters: order.length });
  const probabilities = new Float64Array(units.length * order.length).fill(1);
  for (const k of mixture?.units === units.length ? range(order.length) : []) {
    probabilities.set(
      mixture?.probabilities.subarray(order[k] * units.length, (order[k] + 1) * units.length) ?? [],
      k * units.length,
    );
  }
  const estimates = optimum.estimates(order) as Result["estimates"];
  const described = {
    clusters: order.length,
    structure: candidate.structure,
    ...membershipsOf(units, probabilities),
    estimates,
    warnings: optimum.warnings?.(order) ?? [],
    ...optimum.extras?.(order),
  };
  const { summary, derived } = variationalSummary(session, fitted, model, order);
  session.close();
  const scored = session.costly ? {} : scoredExtras(session, fitted, estimates);
  return { ...described, estimates: { ...described.estimates, ...derived }, summary, ...scored };
}
