// Checks a distribution as a user wrote it, and lays its parameters out for a `Density`.
import { range, sum } from "../../core/arrays.ts";
import { InputError, listOf, quote, suggest } from "../../core/errors.ts";
import {
  commonShape,
  describeShape,
  elementName,
  isList,
  type Shape,
  sameShape,
  sizeOf,
  stretching,
  type Tensor,
} from "../../core/tensor.ts";
import { censored, NO_LIMIT } from "../number/censored.ts";
import { FlatDensity } from "../number/flat.ts";
import { admits, type Density, DOMAIN_WORDS, type Domain } from "../number/law.ts";
import { SCALAR_LAWS } from "../number/registry.ts";
import { ScalarDensity } from "../number/truncated.ts";
import { LkjDensity } from "../vector/lkj.ts";
import { MultinomialDensity } from "../vector/multinomial.ts";
import {
  DefiniteMatrix,
  DirichletDensity,
  NormalDensity,
  ROUNDING,
  WishartDensity,
} from "../vector/multivariate.ts";

/** A distribution as plain data, so that one made by any copy of the library can be read by any other. */
export interface Written {
  readonly name: string;
  readonly parameters: Readonly<Record<string, unknown>>;
  readonly restrictions?: {
    readonly lower?: number;
    readonly upper?: number;
    readonly ordered?: boolean;
    readonly censored?: { readonly lower?: unknown; readonly upper?: unknown };
  };
}

/** A parameter, under one of several names. Its axes are letters; those with one letter must be equally long. */
interface Slot {
  readonly names: readonly string[];
  readonly axes: string;
  readonly domain: Domain | "definite";
}

const slot = (axes: string, domain: Slot["domain"], ...names: string[]): Slot => ({ names, axes, domain });

/** The parameters of each distribution whose values or parameters have axes, and the axes of a value. */
const SHAPED: Readonly<Record<string, { readonly slots: readonly Slot[]; readonly axes: string }>> = {
  categorical: { slots: [slot("k", "nonnegative", "probabilities")], axes: "" },
  orderedLogistic: { slots: [slot("", "real", "predictor"), slot("k", "real", "cutpoints")], axes: "" },
  multinomial: { slots: [slot("k", "nonnegative", "probabilities"), slot("", "count", "trials")], axes: "k" },
  lkj: { slots: [slot("", "count", "dimension"), slot("", "positive", "shape")], axes: "pp" },
  dirichlet: { slots: [slot("k", "positive", "concentration")], axes: "k" },
  multivariateNormal: {
    slots: [slot("p", "real", "mean"), slot("pp", "definite", "precision", "covariance")],
    axes: "p",
  },
  matrixNormal: {
    slots: [
      slot("rc", "real", "mean"),
      slot("rr", "definite", "rowPrecision", "rowCovariance"),
      slot("cc", "definite", "columnPrecision", "columnCovariance"),
    ],
    axes: "rc",
  },
  wishart: { slots: [slot("", "positive", "df"), slot("pp", "definite", "rate", "scale")], axes: "pp" },
  normalWishart: {
    slots: [
      slot("p", "real", "mean"),
      slot("", "positive", "weight"),
      slot("", "positive", "df"),
      slot("pp", "definite", "rate", "scale"),
    ],
    axes: "",
  },
  markovChain: {
    slots: [slot("k", "nonnegative", "initial"), slot("kk", "nonnegative", "transitions")],
    axes: "",
  },
};

function parametersOf(name: string): readonly Slot[] {
  if (Object.hasOwn(SHAPED, name)) return SHAPED[name].slots;
  const { domains, aliases = {} } = SCALAR_LAWS[name];
  return Object.entries(domains).map(([own, domain]) =>
    slot("", domain, own, ...Object.keys(aliases).filter((alias) => aliases[alias][0] === own)),
  );
}

/** The name under which each parameter is given. */
export function givenNames(written: Written, place: string): string[] {
  const { name, parameters } = written ?? {};
  if (!(Object.hasOwn(SHAPED, name) || Object.hasOwn(SCALAR_LAWS, name)) || typeof written !== "object") {
    throw new InputError(
      `In ${place}: this is not a distribution. Give one, such as normal({ mean: 0, sd: 1 }).`,
    );
  }
  const slots = parametersOf(name);
  const known = slots.flatMap(({ names }) => names);
  if (typeof parameters !== "object" || parameters === null) {
    throw new InputError(
      `In ${place}: ${name} takes named parameters. Write ${name}({ ${slots.map(({ names }) => `${names[0]}: …`).join(", ")} }).`,
    );
  }
  const unknown = Object.keys(parameters).find((key) => !known.includes(key));
  if (unknown)
    throw new InputError(
      `In ${place}: ${name} has no parameter ${quote(unknown)}. ${suggest(unknown, known)}`,
    );
  return slots.map(({ names }) => {
    const given = names.filter((key) => parameters[key] !== undefined);
    if (given.length === 1) return given[0];
    throw new InputError(
      given.length === 0
        ? `In ${place}: ${name} needs ${names.map(quote).join(" or ")}. Add it.`
        : `In ${place}: ${name} was given ${listOf(given)}, which say the same thing. Keep one.`,
    );
  });
}

/** What the parameters are made of: numbers, or the terms of a model. */
export interface Algebra<Item> {
  read(given: unknown, place: string): Tensor<Item>;
  /** Its value, if it is known in advance. */
  constant(item: Item): number | undefined;
  power(item: Item, exponent: number): Item;
}

/** Independent values in the shape `batch`, each of the shape `event`. */
export interface Layout<Item> {
  /** Censoring changes the name, so that no rule for the plain law applies. */
  readonly name: string;
  /** If it is censored: the name of the plain law. */
  readonly uncensored?: string;
  readonly batch: Shape;
  readonly event: Shape;
  readonly given: readonly string[];
  /** The parameters of the value at a position of the batch, end to end. */
  parametersAt(position: number): Item[];
  density(): Density;
}

function checkConstants(
  values: (number | undefined)[],
  shape: Shape,
  { axes, domain }: Slot,
  key: string,
  place: string,
): void {
  const own = domain === "definite" ? "real" : domain;
  const wrong = values.findIndex((value) => value !== undefined && !admits(own, value));
  if (wrong >= 0) {
    const found = Number.isNaN(values[wrong]) ? "missing or not a number" : values[wrong];
    throw new InputError(
      `In ${place}: ${elementName(key, shape, wrong)} is ${found}. Give ${DOMAIN_WORDS[own]}.`,
    );
  }
  const length = shape[shape.length - 1];
  const step = domain === "definite" ? length * length : domain === "nonnegative" && axes ? length : 0;
  for (let at = 0; step > 0 && at < values.length; at += step) {
    const part = values.slice(at, at + step).filter((value) => value !== undefined);
    if (part.length < step) continue;
    if (domain === "definite" && !new DefiniteMatrix(length, false).read(part, 0)) {
      throw new InputError(`In ${place}: ${key} is not symmetric and positive definite. Check its values.`);
    }
    if (domain !== "definite" && Math.abs(sum(part) - 1) > ROUNDING) {
      throw new InputError(`In ${place}: the ${key} sum to ${sum(part)}. Make them sum to 1.`);
    }
  }
}

function densityMaker(
  written: Written,
  event: Shape,
  given: readonly string[],
  lengths: Record<string, number>,
): () => Density {
  const { name, restrictions: { lower, upper } = {} } = written;
  const matrix = (size: number, at: number): DefiniteMatrix =>
    new DefiniteMatrix(size, /ovariance|scale/.test(given[at]));
  if (name === "dirichlet") return () => new DirichletDensity(event[0]);
  if (name === "multinomial") return () => new MultinomialDensity(event[0]);
  if (name === "lkj") return () => new LkjDensity(event[0]);
  if (name === "flat") return () => new FlatDensity(lower, upper);
  if (name === "wishart") return () => new WishartDensity(matrix(event[0], 1));
  if (event.length > 0) return () => new NormalDensity(event.map((size, axis) => matrix(size, axis + 1)));
  const law = written.restrictions?.censored ? censored(SCALAR_LAWS[name]) : SCALAR_LAWS[name];
  const domains = Object.values(law?.domains ?? {}).flatMap((domain, s) =>
    range(SHAPED[name]?.slots[s].axes ? lengths.k : 1).map(() => domain),
  );
  return () => new ScalarDensity(law, domains, lower, upper);
}

/** The limits of censoring as two more parameters, with `NO_LIMIT` where there is none. */
function limitsOf({ name, restrictions = {} }: Written, place: string): Record<string, unknown> {
  const { censored: limits, ...others } = restrictions;
  if (!limits) return {};
  if (Object.keys(others).length > 0)
    throw new InputError(`In ${place}: a censored distribution cannot also be truncated or ordered.`);
  if (Object.hasOwn(SHAPED, name) || name === "bernoulli" || name === "flat")
    throw new InputError(`In ${place}: a ${name} cannot be censored.`);
  const { discrete } = SCALAR_LAWS[name];
  const filled = (limit: unknown, none: number): unknown => {
    if (isList(limit)) return Array.from(limit, (inner) => filled(inner, none));
    if (limit === undefined || limit === null || Number.isNaN(limit) || limit === none * Infinity)
      return none;
    if (typeof limit === "number" && (!discrete || Number.isInteger(limit))) return limit;
    throw new InputError(
      `In ${place}: give the limits of censoring as ${discrete ? "whole " : ""}numbers, with null where there is none.`,
    );
  };
  return { "lower limit": filled(limits.lower, -NO_LIMIT), "upper limit": filled(limits.upper, NO_LIMIT) };
}

const MOST_CORRELATED = 100;

function dimensionOf({ parameters: { dimension } }: Written, place: string): number {
  if (typeof dimension === "number" && dimension >= 2 && dimension <= MOST_CORRELATED) return dimension;
  throw new InputError(`In ${place}: give the dimension as one whole number from 2 to ${MOST_CORRELATED}.`);
}

/** `wanted` gives the shape of the batch from the shapes of a value and of the parameters' own batch. */
export function layOut<Item>(
  written: Written,
  algebra: Algebra<Item>,
  place: string,
  wanted: (event: Shape, natural: Shape) => Shape = (_, natural) => natural,
): Layout<Item> {
  const given = givenNames(written, place);
  const { name } = written;
  const limits = limitsOf(written, place);
  const parameters = { ...written.parameters, ...limits };
  given.push(...Object.keys(limits));
  const slots = [...parametersOf(name), ...Object.keys(limits).map((key) => slot("", "real", key))];
  const lengths: Record<string, number> = name === "lkj" ? { p: dimensionOf(written, place) } : {};
  let natural: Shape = [];
  const parts = slots.map((slot, s) => {
    const key = given[s];
    const { shape, items } = algebra.read(parameters[key], `${place}, ${key}`);
    const own = shape.slice(0, Math.max(shape.length - slot.axes.length, 0));
    const inner = shape.slice(own.length);
    const expected = [...slot.axes].map((axis, a) => {
      lengths[axis] ??= inner[a];
      return lengths[axis];
    });
    if (!sameShape(inner, expected)) {
      const needed =
        inner.length < expected.length
          ? ["", "a list", "a matrix"][expected.length]
          : describeShape(expected);
      throw new InputError(`In ${place}: ${key} is ${describeShape(shape)}, where ${name} needs ${needed}.`);
    }
    checkConstants(items.map(algebra.constant), shape, slot, key, place);
    const common = commonShape(natural, own);
    if (!common) {
      throw new InputError(
        `In ${place}: ${key} is ${describeShape(shape)}, which does not match ${given[0]}, ${describeShape(natural)}. Give them one size, or make one a single number.`,
      );
    }
    natural = common;
    const power = SCALAR_LAWS[name]?.aliases?.[key]?.[1] ?? 1;
    return {
      key,
      own,
      step: sizeOf(inner),
      items: power === 1 ? items : items.map((item) => algebra.power(item, power)),
    };
  });
  const event = [...(SHAPED[name]?.axes ?? "")].map((axis) => lengths[axis]);
  const batch = wanted(event, natural);
  const sources = parts.map(({ key, own }) => {
    if (sameShape(commonShape(own, batch) ?? [-1], batch)) return stretching(own, batch);
    throw new InputError(
      `In ${place}: it is ${describeShape(batch)}, but its ${key} is ${describeShape(own)}. Give them one size.`,
    );
  });
  const parametersAt = (position: number): Item[] => {
    const found: Item[] = [];
    parts.forEach(({ items, step }, s) => {
      const from = sources[s](position) * step;
      for (let i = 0; i < step; i++) found.push(items[from + i]);
    });
    return found;
  };
  const names = written.restrictions?.censored ? { name: `censored ${name}`, uncensored: name } : { name };
  return {
    ...names,
    batch,
    event,
    given,
    parametersAt,
    density: densityMaker(written, event, given, lengths),
  };
}

/** Why parameters that are each allowed give no distribution together. */
export function conflictOf({ name, event }: Pick<Layout<unknown>, "name" | "event">): string {
  if (name === "wishart") return `df must be above ${event[0] - 1}`;
  if (name === "orderedLogistic") return "the cutpoints must increase";
  if (name.startsWith("censored")) return "lower must be below upper";
  return name === "uniform"
    ? "lower must be below upper"
    : "no probability is left between the bounds of the truncation";
}
