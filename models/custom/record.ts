// What a draw holds, and how it turns into estimates and back.
import { range, sum } from "../../core/arrays.ts";
import { InputError, quote, suggest } from "../../core/errors.ts";
import {
  describeShape,
  indicesOf,
  type Nested,
  type Shape,
  sameShape,
  sizeOf,
  toNested,
} from "../../core/tensor.ts";
import { NUMBERS } from "../../distributions/declared/evaluate.ts";
import type { Quantity } from "../family.ts";
import type { Graph, Variable } from "./graph/graph.ts";
import type { Term } from "./graph/terms.ts";
import type { PlanLine } from "./plan.ts";

/** A latent variable, a derived quantity, or one missing observation, such as `y[3]`. */
export interface Entry {
  readonly name: string;
  readonly shape: Shape;
  /** How many leading axes count clusters that may be renumbered. */
  readonly axes: number;
}

export interface Encoding {
  readonly entries: readonly Entry[];
  /** The name of the labels, if the model is a mixture. */
  readonly labels?: string;
  readonly levels: Graph["levels"];
  readonly plan: readonly PlanLine[];
  /** Tells the observations that were fitted from others. */
  readonly checksum: number;
}

export type Estimates = Readonly<Record<string, Nested<number>>>;

export interface Recorded extends Entry {
  readonly terms: readonly Term[];
}

/** Everything but the labels of a mixture, which the result gives as memberships. */
export function recordedIn(graph: Graph, labels?: Variable, axes?: ReadonlyMap<string, number>): Recorded[] {
  const slotsOf = ({ start, size }: Variable): number[] => range(size).map((i) => start + i);
  const latent = graph.variables
    .filter((variable) => !variable.observed && variable !== labels)
    .map((variable) => ({
      name: variable.name,
      shape: variable.shape,
      terms: slotsOf(variable).map((slot) => graph.terms.slot(slot)),
    }));
  const missing = graph.variables
    .flatMap((variable) =>
      variable.observed ? slotsOf(variable).filter((slot) => graph.isUnknown(slot)) : [],
    )
    .map((slot) => ({ name: graph.nameOf(slot), shape: [], terms: [graph.terms.slot(slot)] }));
  return [...latent, ...graph.derived, ...missing].map((entry) => ({
    ...entry,
    axes: axes?.get(entry.name) ?? 0,
  }));
}

export const entryOf = ({ name, shape, axes }: Entry): Entry => ({ name, shape, axes });

export function checksumOf({ given }: Graph): number {
  return sum(given.map((value, slot) => (Number.isNaN(value) ? 0 : Math.atan(value) / (slot + 1))));
}

export function quantitiesOf(entries: readonly Entry[]): Quantity[] {
  return entries.flatMap(({ name, shape, axes }) =>
    range(sizeOf(shape)).map((position) => {
      const indices = indicesOf(shape, position);
      return { stem: name, clusters: indices.slice(0, axes), within: indices.slice(axes) };
    }),
  );
}

export function estimatesOf(entries: readonly Entry[], draw: ArrayLike<number>): Estimates {
  let end = 0;
  return Object.fromEntries(
    entries.map(({ name, shape }) => {
      end += sizeOf(shape);
      return [name, toNested(shape, draw, end - sizeOf(shape))];
    }),
  );
}

/** Parameters that a user wrote. Any may be left out. */
export function checkEstimates(entries: readonly Entry[], given: unknown, place: string): Estimates {
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  for (const [name, value] of Object.entries(given ?? {})) {
    const entry = byName.get(name);
    if (!entry)
      throw new InputError(
        `In ${place}: the model has no ${quote(name)}. ${suggest(name, [...byName.keys()])}`,
      );
    const { shape, items } = NUMBERS.read(value, `${place}.${name}`);
    if (!sameShape(shape, entry.shape) || !items.every(Number.isFinite))
      throw new InputError(`In ${place}.${name}: give ${describeShape(entry.shape)}.`);
  }
  return given as Estimates;
}

/** A latent variable's numbers, if the estimates have it. The mean of a discrete one is rounded. */
export function valuesIn(
  estimates: Estimates,
  { name, shape, discrete }: Variable,
): readonly number[] | undefined {
  if (!Object.hasOwn(estimates, name)) return undefined;
  const found = NUMBERS.read(estimates[name], name);
  if (sameShape(found.shape, shape)) return discrete ? found.items.map(Math.round) : found.items;
  throw new InputError(
    `With these data ${quote(name)} is ${describeShape(shape)}, but in the fit it was ${describeShape(found.shape)}. ` +
      "To predict for new groups, add them to the data with missing observations, and fit again.",
  );
}
