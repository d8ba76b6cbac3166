// The parameters as a user sees them, and as one flat list for each class: every item's keys in turn.
import * as z from "zod";
import { range, sum } from "../../core/arrays.ts";
import { options, parse, positive } from "../../core/schema.ts";
import { logistic } from "../../core/special.ts";
import { givenFor } from "../../distributions/outcome/law.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Stem } from "../shared/mixture/layout.ts";
import type { MixtureEstimates } from "../shared/mixture/model.ts";
import { clustersIn, mixtureWeights, numbers } from "../shared/options/given-estimates.ts";
import { type Item, isCategorical } from "./items.ts";

/** By column, then by level or parameter, a value for each class. */
export type ByItem<Value> = Readonly<Record<string, Readonly<Record<string, readonly Value[]>>>>;

export interface Parameters {
  readonly items: ByItem<number>;
}

export type Estimates = MixtureEstimates<Parameters>;

/** How a law's η is reported: on the scale of the data. */
interface Link {
  readonly key: string;
  readonly schema: z.ZodNumber;
  value(eta: number): number;
  eta(value: number): number;
}

const share = z.number().gt(0).lt(1);

export function linkOf({ family, center, scale }: Item): Link {
  const law = lawOf({ family });
  if (law.spread)
    return {
      key: family === "normal" ? "mean" : "location",
      schema: z.number(),
      value: (eta) => center + scale * eta,
      eta: (value) => (value - center) / scale,
    };
  // At η = 0 a log link gives a mean of 1, and a logit one of ½ for a single trial.
  const given = givenFor(law);
  given.columns.fill(1);
  if (law.mean(given) === 1) return { key: "mean", schema: positive, value: Math.exp, eta: Math.log };
  return {
    key: law.values === "count" ? "probability" : "mean",
    schema: share,
    value: logistic,
    eta: (value) => Math.log(value / (1 - value)),
  };
}

export function keysOf(item: Item): readonly string[] {
  return isCategorical(item)
    ? item.levels
    : [linkOf(item).key, ...lawOf(item).parameters.map(({ name }) => name)];
}

/** The free parameters of one class. */
export function freeParameters(items: readonly Item[]): number {
  return sum(items.map((item) => keysOf(item).length - Number(isCategorical(item))));
}

/** A class's flat list, and then its weight. */
export function stemsOf(items: readonly Item[], clusters: number): Stem[] {
  const names = items.flatMap((item) => keysOf(item).map((key) => `items.${item.name}.${key}`));
  return [...names, ...(clusters > 1 ? ["weight"] : [])].map((name) => ({ name, varies: true }));
}

export function flatten(items: readonly Item[], parameters: Parameters, k: number): number[] {
  return items.flatMap((item) => keysOf(item).map((key) => parameters.items[item.name][key][k]));
}

/** `classes` has a flat list for each class. */
export function byItem<Value>(items: readonly Item[], classes: readonly ArrayLike<Value>[]): ByItem<Value> {
  let position = 0;
  const next = (): Value[] => {
    const at = position++;
    return classes.map((values) => values[at]);
  };
  return Object.fromEntries(
    items.map((item) => [item.name, Object.fromEntries(keysOf(item).map((key) => [key, next()]))]),
  );
}

export function estimatesOfDraw(items: readonly Item[], clusters: number, draw: Float64Array): Estimates {
  const size = sum(items.map((item) => keysOf(item).length));
  const classes = range(clusters).map((k) => range(size).map((j) => draw[j * clusters + k]));
  const weights = clusters > 1 ? [...draw.subarray(size * clusters, (size + 1) * clusters)] : [1];
  return { weights, items: byItem(items, classes) };
}

export function checkEstimates(items: readonly Item[], given: unknown, place: string): Estimates {
  const clusters = clustersIn(given);
  const schemaOf = (item: Item): z.ZodType => {
    const each = isCategorical(item)
      ? item.levels.map(() => z.number().min(0).max(1))
      : [
          linkOf(item).schema,
          ...lawOf(item).parameters.map(({ domain }) => (domain === "positive" ? positive : share)),
        ];
    const own = options(Object.fromEntries(keysOf(item).map((key, j) => [key, numbers(clusters, each[j])])));
    if (!isCategorical(item)) return own;
    return own.refine(
      (levels) =>
        range(clusters).every((k) => Math.abs(sum(Object.values(levels).map((p) => p[k])) - 1) < 1e-3),
      "give probabilities that add up to 1 in each class.",
    );
  };
  const shapes = Object.fromEntries(items.map((item) => [item.name, schemaOf(item)]));
  return parse(options({ weights: mixtureWeights, items: options(shapes) }), given, place) as Estimates;
}
