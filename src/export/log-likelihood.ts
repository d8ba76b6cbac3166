import { evenlySpaced, range, sum } from "../../core/arrays.ts";
import { InputError, plural, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { drawAt } from "../../diagnostics/draws.ts";
import { familyOf } from "../../models/registry.ts";
import type { Table } from "../../tables/table.ts";
import type { KeptDraws } from "../fitting/keep.ts";
import { Classifier } from "../fitting/scoring.ts";
import { fittedOf, type Result } from "../result/result.ts";
import { withFittedCode } from "../spec/model-code.ts";
import { tableUnderFit } from "../spec/model-data.ts";

export interface LogLikelihood {
  readonly units: number;
  /** The draws of each chain that were scored, from 0. */
  readonly scored: readonly number[];
  /** By chain, then draw, then unit. */
  readonly values: Float64Array;
}

/** 400 MB, which the file holds once more while it is made. */
const MOST_NUMBERS = 5e7;
/** Over all chains: the most draws for a costly likelihood, and the fewest that are of use for LOO. */
const MOST_COSTLY_DRAWS = 1000;
const FEWEST_DRAWS = 100;

/**
 * Each fitted unit's log-likelihood in every draw, or in evenly spaced ones if they are costly or too many. A unit with a case weight
 * of 3 stands three times. `code` is the model of a custom fit.
 */
export async function logLikelihoodOf(
  result: Result,
  draws: KeptDraws,
  data: Table,
  code?: object,
): Promise<LogLikelihood> {
  const { model, seed } = result.spec;
  const family = familyOf(model.type);
  if (draws.whole)
    throw new InputError("The group needs every quantity in every draw. Fit without method.keep.");
  const fitted = { ...fittedOf(result), options: await withFittedCode(model, code) };
  const estimates = (draw: Float64Array): unknown => family.sampling?.estimates(fitted, draw);
  return withHeap((heap) => {
    const request = { heap, random: new Random(seed, "criteria") };
    const scorer = family.scorer?.(fitted, tableUnderFit(result, data), request);
    if (!scorer) throw new InputError(`A ${quote(model.type)} model has no likelihood by unit.`);
    if (result.units.length > 0 && [...new Set(scorer.units)].join() !== result.units.join())
      throw new InputError("The data have other units than the fit. Give the data that were fitted.");
    const counts = scorer.caseWeights ?? scorer.units.map(() => 1);
    const units = sum(counts);
    if (!counts.every(Number.isInteger))
      throw new InputError(
        "ArviZ has no place for case weights that are not whole numbers. Use criteria.looic.",
      );
    if (FEWEST_DRAWS * units > MOST_NUMBERS)
      throw new InputError(`With ${plural(units, "unit")}, it would be too large. Use criteria.waic.`);
    const most = Math.min(
      MOST_NUMBERS / units,
      family.sampling?.costlyLikelihood ? MOST_COSTLY_DRAWS : Infinity,
    );
    const scored = evenlySpaced(draws.length, Math.ceil(most / draws.chains));
    const positions = range(draws.chains).flatMap((chain) =>
      scored.map((draw) => chain * draws.length + draw),
    );
    const sources = range(counts.length).flatMap((i) => range(counts[i]).map(() => i));
    const classifier = new Classifier(scorer, fitted.clusters, heap);
    const values = new Float64Array(positions.length * units);
    for (const [s, position] of positions.entries()) {
      const { logTotals } = classifier.score(estimates(drawAt(draws, position)));
      for (let i = 0; i < units; i++) values[s * units + i] = logTotals[sources[i]];
    }
    return { units, scored, values };
  });
}
