import * as z from "zod";
import { InputError, plural, quote, suggest } from "../../core/errors.ts";
import { MOST_UNITS } from "../../core/limits.ts";
import { Random } from "../../core/random.ts";
import { anyObject, choice, columnName, count, isObject, options, parse } from "../../core/schema.ts";
import { resolveSpec, type Spec, seedSchema } from "../spec/spec.ts";

type Json = Readonly<Record<string, unknown>>;

/** Where the data of an experiment come from: a model with true `parameters`, or a file. */
export interface Source {
  readonly model?: Json;
  readonly parameters?: Json;
  readonly units?: number;
  readonly design?: Json;
  /** A file, relative to the plan: the data to fit, or with `model` its covariates. In code, pass `data`. */
  readonly data?: string;
  /** For a file: the column that holds the true clusters. */
  readonly truth?: string;
}

export interface FitPlan {
  readonly model?: Json;
  readonly method?: Json;
  /** How many times at most the fit is run again with the model that its checks propose. Default 0. */
  readonly mend?: number;
}

/** A simulation study or a calibration. Plain JSON; docs/guides/experiments.md lists the keys. */
export interface Plan {
  readonly $schema?: string;
  /** Default "study". */
  readonly type?: "study" | "calibration";
  readonly source: Source;
  /** The fits to compare, by name. A `model` without a `type` is laid over the source's. */
  readonly fits?: Readonly<Record<string, FitPlan>>;
  /**
   * Paths such as "source.units", each with a list of values or an object of named values. Under any other name, named
   * objects that each set several paths.
   */
  readonly grid?: Readonly<Record<string, readonly unknown[] | Json>>;
  readonly replicates: number;
  readonly seed: number;
}

export type Label = string | number | boolean | null;

/** One combination of the grid's values, put into the plan. */
export interface Cell {
  /** The value of each of the grid's paths, or its name. */
  readonly labels: readonly Label[];
  readonly calibrating: boolean;
  readonly source: Source;
  readonly fits: readonly { readonly name: string; readonly spec: Spec; readonly mend?: number }[];
  /** With a replicate's index, names its stream. It follows from the seed and the source alone. */
  readonly stream: readonly number[];
}

/** A checked plan. */
export interface Design {
  readonly plan: Plan;
  readonly axes: readonly string[];
  readonly cells: readonly Cell[];
}

const MOST_CELLS = 10_000;
/** In all cells together. */
const MOST_REPLICATES = 10_000_000;
/** Seeds stay short enough for a spreadsheet to show every digit. */
const SEEDS = 1e11;

const content = {
  source: options({
    model: anyObject.optional(),
    parameters: anyObject.optional(),
    units: count.max(MOST_UNITS).optional(),
    design: anyObject.optional(),
    data: z.string().min(1).optional(),
    truth: columnName.optional(),
  }),
  fits: z
    .record(
      z.string(),
      options({
        model: anyObject.optional(),
        method: anyObject.optional(),
        mend: z.int().min(0).max(10).optional(),
      }),
    )
    .refine((fits) => Object.keys(fits).length > 0, "name at least one fit.")
    .default({ fit: {} }),
};

const planSchema = options({
  $schema: z.string().optional(),
  type: choice(["study", "calibration"]).default("study"),
  ...content,
  grid: z
    .record(
      z.string(),
      z.union([z.array(z.unknown()), anyObject], {
        error: "give a list of values, or an object of named ones.",
      }),
    )
    .default({}),
  replicates: count.max(MOST_REPLICATES),
  seed: seedSchema,
});

/** JSON with its keys in order, so that the order in which they were written does not matter. */
export function canonical(value: unknown): string {
  return JSON.stringify(value, (_, entry) =>
    isObject(entry) ? Object.fromEntries(Object.entries(entry).sort(([a], [b]) => (a < b ? -1 : 1))) : entry,
  );
}

/** Throws `error` again, saying where in the plan it arose if it is an input error. */
export function rethrowAt(place: string, error: unknown): never {
  if (!(error instanceof InputError)) throw error;
  const { message } = error;
  const inner = /^In (?=model|method|parameters|design|units)/;
  throw new InputError(
    inner.test(message) ? message.replace(inner, `In ${place}.`) : `In ${place}: ${message}`,
  );
}

function inPlan<Value>(place: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    rethrowAt(place, error);
  }
}

/** A copy of `target` with `value` at `path`. A key may hold dots, and * stands for every key. */
function withValue(target: unknown, path: string, value: unknown): unknown {
  if (path === "") return value;
  const holder = target ?? {};
  if (!isObject(holder) && !Array.isArray(holder))
    throw new InputError(`${JSON.stringify(holder)} has no ${quote(path)}. Shorten the path.`);
  const keys = Object.keys(holder);
  const head = keys.find((key) => `${path}.`.startsWith(`${key}.`)) ?? path.split(".")[0];
  const rest = path.slice(head.length + 1);
  const entries = new Map(Object.entries(holder));
  if (Array.isArray(holder) && head !== "*" && !entries.has(head)) {
    throw new InputError(`the list has no entry ${quote(head)}. Count from 0 to ${holder.length - 1}.`);
  }
  for (const key of head === "*" ? keys : [head]) entries.set(key, withValue(entries.get(key), rest, value));
  return Array.isArray(holder) ? [...entries.values()] : Object.fromEntries(entries);
}

function checkPath(path: string, fits: readonly string[]): void {
  const [root, name = "*"] = path.split(".");
  if (root !== "source" && root !== "fits")
    throw new InputError(
      'a path starts with "source" or "fits", as in "source.units" or "fits.*.model.clusters".',
    );
  if (root === "fits" && name !== "*" && !fits.includes(name))
    throw new InputError(`there is no fit ${quote(name)}. ${suggest(name, fits)}`);
}

function tooManyCells(): InputError {
  return new InputError(`there are more than ${MOST_CELLS} cells. Use fewer values, or split the plan.`);
}

/** Each level of one axis of the grid, with the paths that it sets. */
function levelsOf(axis: string, values: readonly unknown[] | Json, fits: readonly string[]): [Label, Json][] {
  const bundled =
    !/^(source|fits)(\.|$)/.test(axis) && isObject(values) && Object.values(values).every(isObject);
  for (const path of bundled ? Object.values(values).flatMap((paths) => Object.keys(paths as Json)) : [axis])
    checkPath(path, fits);
  const levels = Array.isArray(values)
    ? values.map((value): [Label, unknown] => [
        isObject(value) || Array.isArray(value) ? JSON.stringify(value) : value,
        value,
      ])
    : Object.entries(values);
  if (levels.length > MOST_CELLS) throw tooManyCells();
  if (levels.length === 0) throw new InputError("give at least one value.");
  const twice = levels.find(([label], i) => levels.findIndex(([other]) => other === label) < i);
  if (twice) throw new InputError(`${twice[0]} is listed twice. List each value once.`);
  return levels.map(([label, value]) => [label, bundled ? (value as Json) : { [axis]: value }]);
}

function checkSource(source: Source, calibrating: boolean): void {
  const refuse = (key: keyof Source, cause: string): void => {
    if (source[key] !== undefined) throw new InputError(`In source.${key}: ${cause}`);
  };
  if (!source.model && calibrating)
    throw new InputError(
      "In source.model: a calibration needs the model whose priors it draws from. Add it.",
    );
  if (!source.model) {
    for (const key of ["parameters", "units", "design"] as const)
      refuse(key, "this is for simulated data. Add source.model, or remove it.");
    return;
  }
  refuse("truth", "simulated data bring their own true clusters. Remove it.");
  if (calibrating) refuse("parameters", "a calibration draws them from the priors. Remove them.");
  else if (!source.parameters)
    throw new InputError(
      "In source.parameters: a study needs the true parameters of source.model. Add them.",
    );
}

function cellOf(filled: unknown, labels: Label[], { type, seed }: Plan): Cell {
  const { source, fits } = parse(options(content), filled, "");
  const calibrating = type === "calibration";
  checkSource(source, calibrating);
  const specs = Object.entries(fits).map(([name, { model, method, mend }]) =>
    inPlan(`fits.${name}`, () => {
      if (!/^[\p{L}\p{N}][\p{L}\p{N} _+-]{0,63}$/u.test(name))
        throw new InputError("name a fit with up to 64 letters, digits, spaces and the signs _ + -.");
      const spec = {
        model: model?.type === undefined ? { ...source.model, ...model } : model,
        method: calibrating ? { type: "mcmc", ...method } : method,
      } as Spec;
      const resolved = resolveSpec(spec);
      if (calibrating && resolved.method.type !== "mcmc")
        throw new InputError('In method.type: a calibration ranks draws. Use "mcmc".');
      if (calibrating && resolved.model.type !== source.model?.type)
        throw new InputError(
          "In model.type: a calibration fits the kind of model that it simulates. Remove it.",
        );
      if (mend && (calibrating || method?.checks === false))
        throw new InputError(
          'In mend: only a study\'s fit with its checks on has remedies to follow. Remove "mend".',
        );
      return { name, spec, ...(mend && { mend }) };
    }),
  );
  // Moving a file must change no result, so paths are left out.
  const pathless = {
    ...source,
    data: undefined,
    model: source.model && { ...source.model, module: undefined },
  };
  const stream = [...new Random(seed, canonical(pathless)).state];
  return { labels, calibrating, source, fits: specs, stream };
}

/** Checks a plan and lays out its cells, the grid's first path changing slowest. */
export function designOf(written: unknown): Design {
  const plan = parse(planSchema, written, isObject(written) ? "" : "the plan");
  let filled: { content: unknown; labels: Label[] }[] = [
    { content: { source: plan.source, fits: plan.fits }, labels: [] },
  ];
  for (const [path, values] of Object.entries(plan.grid)) {
    filled = inPlan(`grid, at ${quote(path)}`, () => {
      const levels = levelsOf(path, values, Object.keys(plan.fits));
      if (filled.length * levels.length > MOST_CELLS) throw tooManyCells();
      return filled.flatMap(({ content, labels }) =>
        levels.map(([label, paths]) => ({
          content: Object.entries(paths).reduce(
            (held, [inner, value]) => withValue(held, inner, value),
            content,
          ),
          labels: [...labels, label],
        })),
      );
    });
  }
  if (filled.length * plan.replicates > MOST_REPLICATES) {
    throw new InputError(
      `In replicates: ${plural(filled.length, "cell")} make ${plural(filled.length * plan.replicates, "replicate")} in all, ` +
        `and the limit is ${plural(MOST_REPLICATES, "replicate")}. Ask for fewer, or split the plan.`,
    );
  }
  return {
    plan,
    axes: Object.keys(plan.grid),
    cells: filled.map(({ content, labels }) => cellOf(content, labels, plan)),
  };
}

/** The seed of a replicate, from 0, under which its data are drawn and every fit is run. */
export function seedOf({ stream }: Cell, replicate: number): number {
  return new Random(...stream, replicate).integer(SEEDS);
}
