import { InputError, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { count, parse } from "../../core/schema.ts";
import { withHeap } from "../../core/simd/heap.ts";
import type { Extras } from "../../models/family.ts";
import { familyOf } from "../../models/registry.ts";
import { mergedMemberships } from "../../models/shared/after-fit/merging.ts";
import type { Data } from "../../tables/input.ts";
import type { Values } from "../../tables/values.ts";
import { Classifier, SCORING_DRAWS, scoringDraws } from "../fitting/scoring.ts";
import type { Known, OfType, PredictionKeys } from "../result/by-family.ts";
import { asJson, fittedOf, keptDraws, membershipsOf, type Result } from "../result/result.ts";
import { byVisit } from "../result/visits.ts";
import { withFittedCode } from "../spec/model-code.ts";
import { dataWarnings, tableUnderFit } from "../spec/model-data.ts";

/** Options of `predict`. A family's page in the docs lists those that it adds. */
export interface PredictOptions extends Extras {
  /** Posterior draws to average over, evenly spaced. Default 200. */
  readonly draws?: number;
  /** The model of a custom fit that was loaded from a folder, as in its spec. */
  readonly model?: object;
}

/** The units' clusters, as in a fit, and whatever else the family predicts. */
export type Prediction<Type extends string = string> = PredictionKeys<Type> & {
  readonly warnings?: readonly string[];
};

/** The parameters to average over: a spread of the draws of an MCMC fit, else its one estimate. */
export function parameterSets(result: Result, most: number): unknown[] {
  const fitted = fittedOf(result);
  const { sampling } = familyOf(result.spec.model.type);
  if (result.spec.method.type !== "mcmc" || !sampling) return [result.estimates];
  return scoringDraws(keptDraws(result), most).draws.map((draw) => sampling.estimates(fitted, draw));
}

/**
 * Classifies new units under a fit. Levels, knots and scaling come from the fit, and each unit's answer
 * depends on its own rows alone. For an MCMC fit, probabilities are averaged over the posterior.
 */
export function predict<Type extends string = string>(
  result: Result & { readonly spec: OfType<Type> },
  data: Data | Values,
  options: PredictOptions = {},
): Promise<Prediction<Known<Type>>> {
  return predictAny(result, data, options) as Promise<Prediction<Known<Type>>>;
}

async function predictAny(result: Result, data: Data | Values, options: PredictOptions): Promise<Prediction> {
  const fitted = fittedOf(result);
  const { model, seed } = result.spec;
  const family = familyOf(model.type);
  const { draws = SCORING_DRAWS, model: code, ...own } = options;
  const most = parse(count, draws, "the option draws");
  const sets = parameterSets(result, most);
  const table = tableUnderFit(result, data);
  const coded = { ...fitted, options: await withFittedCode(model, code) };
  return withHeap((heap) => {
    const scorer = family.scorer?.(coded, table, {
      heap,
      random: new Random(seed, "predict"),
      predict: own,
      repeats: result.spec.method.type === "mcmc" ? undefined : most,
    });
    if (!scorer) throw new InputError(`A ${quote(model.type)} model does not predict.`);
    const classifier = new Classifier(scorer, fitted.clusters, heap);
    for (const estimates of sets) classifier.add(estimates);
    const memberships = membershipsOf(scorer.units, classifier.average());
    const merged = result.merged && mergedMemberships(result.merged.map, memberships.probabilities);
    const prediction: Prediction = { ...memberships, merged, ...scorer.extras?.() };
    const doubts = dataWarnings(table, model);
    const warnings = doubts.length > 0 ? [...doubts, ...(prediction.warnings ?? [])] : prediction.warnings;
    return asJson(byVisit({ ...prediction, warnings }), "prediction");
  });
}
