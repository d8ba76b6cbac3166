import * as z from "zod";
import { argmax, range, toRows } from "../../core/arrays.ts";
import type { Matrix } from "../../core/matrices.ts";
import { options, parse } from "../../core/schema.ts";
import { asCell } from "../../tables/input.ts";
import type { Contrast, Fitted } from "../family.ts";
import { separation } from "../shared/after-fit/contrasts.ts";
import {
  clustersIn,
  covarianceMatrix,
  mixtureWeights,
  numbers,
  perCluster,
} from "../shared/options/given-estimates.ts";
import type { LatentData } from "./data.ts";
import { type Encoding, type LatentRow, latentRows } from "./encoding.ts";
import { byLevel, expectationsOf } from "./expectations.ts";
import type { LatentNormal } from "./latent-normal.ts";
import type { Options } from "./options.ts";

/** On the latent scale. Each list has one entry per cluster. */
export interface Estimates {
  readonly weights: readonly number[];
  /** Latent rows × times. */
  readonly means: readonly Matrix[];
  readonly variableCovariances: readonly Matrix[];
  readonly timeCovariances: readonly Matrix[];
}

/** What one cluster expects of one outcome at one time, on the scale of the data. */
export interface Profile {
  readonly cluster: number;
  readonly outcome: string;
  readonly time: string | number;
  readonly mean?: number;
  readonly probabilities?: Readonly<Record<string, number>>;
}

export function estimatesOf(
  { rows: { length: rows }, times }: LatentData,
  weights: Float64Array,
  clusters: readonly LatentNormal[],
  order: readonly number[],
): Estimates {
  return {
    weights: order.map((k) => weights[k]),
    means: order.map((k) => toRows(clusters[k].mean, rows, times)),
    variableCovariances: order.map((k) => toRows(clusters[k].variables, rows, rows)),
    timeCovariances: order.map((k) => toRows(clusters[k].times, times, times)),
  };
}

export function loadEstimates(clusters: readonly LatentNormal[], estimates: Estimates): void {
  clusters.forEach((cluster, k) => {
    cluster.mean.set(estimates.means[k].flat());
    cluster.variables.set(estimates.variableCovariances[k].flat());
    cluster.times.set(estimates.timeCovariances[k].flat());
    cluster.factorize();
  });
}

export function checkEstimates(
  { encoding }: Omit<Fitted<Options, Encoding>, "clusters">,
  given: unknown,
  place: string,
): Estimates {
  const clusters = clustersIn(given);
  const names = latentRows(encoding.outcomes).map(({ name }) => name);
  const times = encoding.times.length || (given as Partial<Estimates>).means?.[0]?.[0]?.length || 1;
  const mean = z.array(numbers(times)).length(names.length, `give one row for each of ${names.join(", ")}.`);
  const schema = options({
    weights: mixtureWeights,
    means: perCluster(mean, clusters),
    variableCovariances: perCluster(covarianceMatrix(names.length), clusters),
    timeCovariances: perCluster(covarianceMatrix(times), clusters),
  });
  return parse(schema, given, place);
}

/** Each cluster loses one for |Φ| = 1 and one for each binary row; if all rows are binary, Φ is a correlation matrix. */
export function freeParameters(rows: readonly LatentRow[], times: number, clusters: number): number {
  const size = rows.length;
  const binary = rows.filter(({ kind }) => kind === "binary").length;
  const fixed = binary + (binary === size ? times : 1);
  return (
    clusters - 1 + clusters * (size * times + (size * (size + 1)) / 2 + (times * (times + 1)) / 2 - fixed)
  );
}

/** The standard deviation of each latent cell in cluster k. */
function cellSds({ variableCovariances, timeCovariances }: Estimates, k: number): number[] {
  return variableCovariances[k].flatMap((row, j) =>
    timeCovariances[k].map((time, t) => Math.sqrt(row[j] * time[t])),
  );
}

/** By cluster, then outcome, then time. */
export function profilesOf({ outcomes, times }: Encoding, estimates: Estimates): Profile[] {
  const expectations = expectationsOf(outcomes, latentRows(outcomes), times.length);
  return estimates.means.flatMap((mean, k) => {
    const [means, sds] = [mean.flat(), cellSds(estimates, k)];
    return outcomes.flatMap((outcome, j) =>
      times.map((time, t) => {
        const values = expectations[j].at(t, means, sds);
        const expected =
          outcome.levels.length > 0 ? { probabilities: byLevel(outcome, values) } : { mean: values[0] };
        return { cluster: k + 1, outcome: outcome.name, time: asCell(time), ...expected };
      }),
    );
  });
}

/**
 * For each latent row, the time at which the clusters lie furthest apart. The values are on the scale of the data:
 * a mean, or the probability of a level, which for an ordinal outcome is the one that differs most.
 */
export function profileContrasts({ encoding }: Fitted<Options, Encoding>, estimates: Estimates): Contrast[] {
  const { outcomes, times } = encoding;
  const { weights, means } = estimates;
  const profiles = profilesOf(encoding, estimates);
  const sds = weights.map((_, k) => cellSds(estimates, k));
  const ones = weights.map(() => 1);
  return latentRows(outcomes).map(({ outcome, level, kind }, j) => {
    const { name, levels } = outcomes[outcome];
    const strengths = range(times.length).map((t) =>
      separation(
        means.map((mean) => mean[j][t]),
        sds.map((sd) => sd[j * times.length + t] ** 2),
        weights,
      ),
    );
    const t = argmax(strengths);
    const own = profiles.filter((profile) => profile.outcome === name && profile.time === asCell(times[t]));
    if (levels.length === 0)
      return {
        name: `mean.${name} at ${times[t]}`,
        values: own.map(({ mean = 0 }) => mean),
        strength: strengths[t],
      };
    const shares = levels.map((label) => own.map(({ probabilities = {} }) => probabilities[label]));
    const shown =
      level ?? (kind === "binary" ? 1 : argmax(shares.map((values) => separation(values, ones, weights))));
    return {
      name: `P(${name} = ${levels[shown]}) at ${times[t]}`,
      values: shares[shown],
      strength: strengths[t],
    };
  });
}
