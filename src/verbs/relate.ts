import * as z from "zod";
import { range, sum } from "../../core/arrays.ts";
import { InputError, quote, within } from "../../core/errors.ts";
import { columnName, options as optionsOf, parse } from "../../core/schema.ts";
import { type Heap, withHeap } from "../../core/simd/heap.ts";
import { classificationOf } from "../../diagnostics/classification.ts";
import { Correction, confusionOf, type Sorting } from "../../diagnostics/relate/correction.ts";
import { relateOutcome } from "../../diagnostics/relate/outcomes.ts";
import { TwoStepRegression } from "../../diagnostics/relate/predictors.ts";
import type { Relation } from "../../diagnostics/relate/relation.ts";
import { readCaseWeights } from "../../models/shared/reading/table-data.ts";
import { type Data, toTable } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import { SCORING_DRAWS } from "../fitting/scoring.ts";
import { RelatedColumns, type TimeToEvent } from "../relate/columns.ts";
import { type Doubt, doubtFromScores, doubtOverDraws } from "../relate/doubt.ts";
import { fittedRows, requireFittedOrder, reuseWarnings } from "../relate/fitted-columns.ts";
import { Rescorer, type Scored } from "../relate/rescorer.ts";
import { asJson, fittedOf, type Result, trainingData } from "../result/result.ts";
import { tableUnderFit } from "../spec/model-data.ts";
import { parameterSets } from "./predict.ts";

export interface RelateOptions {
  /** Columns to describe by cluster: a name, an expression such as "log(cost)" or "factor(stage)", or a time to an event. */
  readonly outcomes?: readonly (string | TimeToEvent)[];
  /** A formula of the columns that predict the cluster, such as "age + sex". */
  readonly predictors?: string;
  /** The data that were fitted. Default: those that `fit` was given, or after `load`, the data to relate. */
  readonly fitted?: Data;
}

const timeToEvent = optionsOf({
  time: columnName,
  status: columnName,
  event: z.union([z.string(), z.number(), z.boolean()]).optional(),
});
const relateOptions = optionsOf({
  outcomes: z
    .array(
      z.union([columnName, timeToEvent], { error: "give the name of a column, or { time, status, event }." }),
    )
    .default([]),
  predictors: z.string().optional(),
  fitted: z.custom<Data>().optional(),
});

/** Below this entropy the corrections are known to fall short. */
const LEAST_ENTROPY = 0.5;
/** A cluster is blurred when the correction leaves it worth less than this share of its units. */
const LEAST_WORTH = 0.2;
/** The mean share of a unit's probability by which scoring the fitted data again may differ from the fit. */
const MOST_DRIFT = 0.1;

function requireClusters(result: Result): void {
  const { type } = fittedOf(result).options as { type: string };
  if (result.visits)
    throw new InputError(
      `A ${quote(type)} model gives each visit a state, and relate needs one cluster for each unit. ` +
        'Use its "visits", or fit a model that clusters whole units.',
    );
  if (!result.probabilities?.length || result.clusters < 2)
    throw new InputError(
      `This ${quote(type)} fit has no clusters to compare. relate needs a fit with two or more.`,
    );
}

function columnsOf({ probabilities, clusters }: Result): Float64Array {
  const units = probabilities.length;
  return new Float64Array(units * clusters).map(
    (_, entry) => probabilities[entry % units][Math.floor(entry / units)],
  );
}

/** A scorer of the fitted units, or the reason why there is none. */
function rescorerOf(
  result: Result,
  table: () => Table,
  probabilities: Float64Array,
  heap: Heap,
): Rescorer | string {
  const { type, neighbors } = result.spec.model;
  if (neighbors) return "neighbors share their clusters' weights";
  try {
    const rescorer = type === "custom" ? undefined : Rescorer.of(result, table(), heap);
    if (!rescorer) return `a ${quote(type)} model cannot score its units again`;
    const { units } = rescorer.scorer;
    if (units.length !== result.units.length || units.some((unit, i) => unit !== result.units[i]))
      return 'the data do not have the fitted units in their order. Pass the data that were fitted as "fitted"';
    const again = rescorer.score(result.estimates).probabilities;
    const drift = sum(again.map((p, entry) => Math.abs(p - probabilities[entry]))) / (2 * units.length);
    if (drift < MOST_DRIFT) return rescorer;
    return "the fit's estimates do not give its probabilities on these data. Check that the rows are those fitted, in their order";
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return `the data that were fitted are not at hand (${error.message}) Pass them as "fitted"`;
  }
}

/** log pᵢₖ − log wᵢₖ. Weights that all units share are the clusters' mean probabilities. */
function logDensitiesOf(
  { probabilities, counts, clusters }: Sorting,
  logPriors?: Float64Array,
): Float64Array {
  const units = counts.length;
  const shared = range(clusters).map((k) =>
    Math.log(sum(counts.map((c, i) => c * probabilities[k * units + i]))),
  );
  return probabilities.map(
    (p, entry) => Math.log(p) - (logPriors?.[entry] ?? shared[Math.floor(entry / units)]),
  );
}

function overlapWarnings(entropy: number, correction?: Correction): string[] {
  const everyone = new Float64Array(correction?.sorting.counts.length ?? 0);
  const blurred = correction?.sizes.findIndex(
    (size, k) => correction.effectiveSize(correction.weightsIn(k, everyone)) < LEAST_WORTH * size,
  );
  const cause =
    entropy < LEAST_ENTROPY
      ? `the entropy is ${entropy.toFixed(2)}, below ${LEAST_ENTROPY}`
      : blurred !== undefined &&
        blurred >= 0 &&
        `the units of cluster ${blurred + 1} are too often taken for others`;
  if (!cause) return [];
  return [
    `The clusters overlap too much for the correction: ${cause}. Differences may be understated, and intervals too ` +
      "narrow. Fit fewer clusters, or put the columns in the model.",
  ];
}

/**
 * Relates a fit's clusters to other columns, with a correction for misclassification. The fit stays as it is.
 * Units are matched by id, or by row for a plain table.
 *
 * @example
 * const { outcomes, predictors } = await relate(result, rows, { outcomes: ["cost"], predictors: "age + sex" });
 */
export async function relate(result: Result, data: Data, options: RelateOptions): Promise<Relation> {
  const asked = parse(relateOptions, options ?? {}, "the options of relate");
  requireClusters(result);
  if (asked.outcomes.length === 0 && asked.predictors === undefined)
    throw new InputError("There is nothing to relate. Give outcomes, predictors or both.");
  const { clusters, spec } = result;
  const { membership, neighbors, caseWeights } = spec.model;
  const table = fittedRows(
    result,
    toTable(data, spec.read && { ...spec.read, wide: undefined }, { unit: spec.model.unit }),
  );
  const known = asked.fitted ? tableUnderFit(result, asked.fitted) : trainingData.get(result);
  const warnings = result.verdict.ok
    ? []
    : ["The fit's verdict failed, so these figures cannot be trusted either."];
  const columns = new RelatedColumns(result, table, warnings);
  if (known) requireFittedOrder(result, table, known);
  const outcomes = asked.outcomes.map((given) => within("outcomes", () => columns.outcome(given)));
  const { predictors: formula } = asked;
  const predictors =
    formula === undefined ? undefined : within("predictors", () => columns.predictors(formula));
  warnings.push(...reuseWarnings(result, table, columns.used));

  return withHeap((heap) => {
    const probabilities = columnsOf(result);
    const rescorer = rescorerOf(result, () => known ?? tableUnderFit(result, data), probabilities, heap);
    const counts =
      typeof caseWeights === "string"
        ? readCaseWeights(known ?? table, caseWeights)
        : new Float64Array(result.units.length).fill(1);
    const sorting = {
      clusters,
      probabilities,
      counts,
      likeliest: Int32Array.from(result.cluster, (k) => k - 1),
    };
    if (predictors && (membership || neighbors) && typeof rescorer === "string")
      throw new InputError(`In predictors: each unit's own weights in the fit are needed, but ${rescorer}.`);
    const logPriors = typeof rescorer === "string" ? undefined : rescorer.score(result.estimates).logPriors();
    const regression =
      predictors && new TwoStepRegression(predictors, clusters, counts, logDensitiesOf(sorting, logPriors));

    // The fit reaches the outcomes through the table of misclassification, and the predictors through their score.
    const statistic = (scored: Scored): Float64Array => {
      const moved = { ...sorting, probabilities: scored.probabilities };
      return Float64Array.of(
        ...confusionOf(moved),
        ...(regression?.score(logDensitiesOf(moved, scored.logPriors())) ?? []),
      );
    };
    const sampled = spec.method.type === "mcmc";
    let doubt: Doubt;
    if (typeof rescorer === "string") doubt = rescorer;
    else if (sampled) doubt = doubtOverDraws(rescorer, parameterSets(result, SCORING_DRAWS), statistic);
    else doubt = doubtFromScores(rescorer, result.estimates, counts, statistic);
    if (typeof doubt === "string")
      warnings.push(
        `The standard errors leave out the doubt in the fit, and may be too small, because ${doubt}.`,
      );
    const shifts = typeof doubt === "string" ? [] : doubt;
    const cells = clusters * clusters;
    const correction =
      outcomes.length > 0
        ? new Correction(
            sorting,
            shifts.map((shift) => shift.subarray(0, cells)),
          )
        : undefined;
    const { entropy } = classificationOf(probabilities, counts.length, range(clusters), counts);
    warnings.push(...overlapWarnings(entropy, correction));
    const confusion = confusionOf(sorting);
    const relation: Relation = {
      clusters,
      sizes: range(clusters).map((k) => sum(confusion.filter((_, entry) => entry % clusters === k))),
      entropy,
      fitUncertainty: typeof doubt === "string" ? "none" : sampled ? "draws" : "information",
      outcomes: Object.fromEntries(
        outcomes.map((outcome) => [outcome.name, relateOutcome(correction as Correction, outcome, warnings)]),
      ),
      predictors:
        regression?.report(
          shifts.map((shift) => shift.subarray(cells)),
          warnings,
        ) ?? {},
      warnings,
    };
    return asJson(relation, "relation");
  });
}
