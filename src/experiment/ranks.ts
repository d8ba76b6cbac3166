import { sum } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { RANKED_DRAWS } from "../../diagnostics/uniformity.ts";
import type { Family } from "../../models/family.ts";
import { Classifier } from "../fitting/scoring.ts";
import { fittedOf, type Result } from "../result/result.ts";
import { parameterSets } from "../verbs/predict.ts";
import { nameOf, type Scalar, sharedScalars, valueIn } from "./parameters.ts";
import type { Finding } from "./replicate.ts";
import type { Sample } from "./source.ts";

const tied = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-10 * Math.abs(a);

/** Scalars that turn into one another when the clusters are renumbered, under a name with * for the cluster. */
function orbitsOf(scalars: readonly Scalar[]): Map<string, Scalar[]> {
  const orbits = new Map<string, Scalar[]>();
  for (const scalar of scalars) {
    const { path, clusterSteps } = scalar;
    const name = nameOf(path, (position, step) =>
      clusterSteps.includes(step) ? (position === path[clusterSteps[0]] ? "*" : "other") : `${position + 1}`,
    );
    orbits.set(name, [...(orbits.get(name) ?? []), scalar]);
  }
  return orbits;
}

function logLikelihoods(
  result: Result,
  family: Family,
  { table }: Sample,
  sets: readonly unknown[],
): number[] {
  return withHeap((heap) => {
    const random = new Random(result.spec.seed, "criteria");
    const scorer = family.scorer?.(fittedOf(result), table, { heap, random });
    if (!scorer) return [];
    const classifier = new Classifier(scorer, result.clusters, heap);
    return sets.map((estimates) => sum(classifier.score(estimates).logTotals));
  });
}

/**
 * Simulation-based calibration (Talts et al. 2018): where the truth falls among thinned posterior draws.
 * Matching clusters by the true labels would pull the draws towards the truth. So each parameter's values are
 * sorted over the clusters, in truth and draws alike, and "(1)" in a name is the smallest. The log-likelihood
 * is ranked too, since it alone shows up a sampler that ignores the data (Modrák et al. 2023).
 */
export function rankFindings(result: Result, family: Family, sample: Sample): Finding[] {
  const draws = parameterSets(result, RANKED_DRAWS);
  if (draws.length < RANKED_DRAWS)
    throw new InputError(
      `A calibration ranks ${RANKED_DRAWS} draws, but there are ${draws.length}. Raise method.draws.`,
    );
  if (result.spec.model.clusters !== undefined && result.clusters !== sample.clusters)
    throw new InputError(
      `The fit has ${result.clusters} clusters, not ${sample.clusters}. Give it the source's count.`,
    );
  const sets = [sample.parameters, ...draws];
  const random = new Random(result.spec.seed, "ties");
  const findings: Finding[] = [];
  const rank = (quantity: string, [truth, ...values]: readonly number[]): void => {
    const ties = values.filter((value) => tied(value, truth)).length;
    if (ties === values.length) return;
    const below = values.filter((value) => value < truth && !tied(value, truth)).length;
    findings.push({
      quantity,
      truth,
      estimate: sum(values) / values.length,
      rank: below + random.integer(ties + 1),
    });
  };
  for (const [name, orbit] of orbitsOf(sharedScalars(sample.parameters, draws[0], result.clusters, family))) {
    const sorted = sets.map((set) => Float64Array.from(orbit, (scalar) => valueIn(set, scalar)).sort());
    const shared = sorted.every((values) => tied(values[0], values[orbit.length - 1]));
    for (let k = 0; k < (shared ? 1 : orbit.length); k++) {
      rank(
        shared ? name : name.replace(/([[,])\*/, `$1(${k + 1})`),
        sorted.map((values) => values[k]),
      );
    }
  }
  rank("logLik", logLikelihoods(result, family, sample, sets));
  return findings;
}
