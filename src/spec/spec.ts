import * as z from "zod";
import { InputError, listOf, quote, suggest } from "../../core/errors.ts";
import { anyObject, options, parse } from "../../core/schema.ts";
import type { Family, MethodType } from "../../models/family.ts";
import { familyOf, type ModelSpecs } from "../../models/registry.ts";
import { type ReadOptions, readOptions } from "../../tables/reading.ts";
import { METHODS, type Method } from "./method.ts";

type Optional<Shape> = Shape extends unknown ? Partial<Shape> : never;

/** What to fit and how. Plain JSON, the same in a file and in code; docs/reference/spec.md lists the keys. */
export interface Spec {
  readonly $schema?: string;
  /** The data file, relative to the spec. Only the command reads it: in code, pass the data to `fit`. */
  readonly data?: string;
  /** How to read data that could be read in more than one way. */
  readonly read?: ReadOptions;
  readonly model: ModelSpecs;
  readonly method?: Optional<z.input<(typeof METHODS)[keyof typeof METHODS]>>;
  /** Decides every random number. Default: one is drawn, and recorded in the result. */
  readonly seed?: number;
}

/** A checked spec, with its defaults filled in. */
export interface ResolvedSpec {
  /** The data file's hash, as "sha256:…". */
  readonly data?: string;
  readonly read?: ReadOptions;
  readonly model: { readonly type: string } & Readonly<Record<string, unknown>>;
  readonly method: Method;
  readonly seed: number;
}

export const seedSchema = z.int().min(0);

const outline = options({
  $schema: z.string().optional(),
  data: z.string().min(1).optional(),
  read: readOptions.optional(),
  model: anyObject,
  method: anyObject.default({}),
  seed: seedSchema.optional(),
});

export function drawSeed(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] >>> 1;
}

/** Checks the options of an engine, and fills in the family's defaults and then the engine's. */
export function methodOf(family: Family, type: MethodType, given: Readonly<Record<string, unknown>>): Method {
  const written = Object.entries(given).filter(([, value]) => value !== undefined);
  return parse<Method>(
    METHODS[type],
    { ...family.methodDefaults?.[type], ...Object.fromEntries(written), type },
    "method",
  );
}

/** Checks all of a spec that can be checked without the data. */
export function resolveSpec(spec: unknown): ResolvedSpec {
  const given = parse(outline, spec, "");
  const family = familyOf(given.model.type);
  const model = parse(family.schema, given.model, "model") as ResolvedSpec["model"];
  const allowed = family.methods(model);
  const type = allowed.find((name) => name === (given.method.type ?? allowed[0]));
  if (!type) {
    const asked = String(given.method.type);
    throw new InputError(
      Object.hasOwn(METHODS, asked)
        ? `In method.type: ${quote(asked)} cannot fit this ${quote(model.type)} model. Use ${listOf(allowed)}.`
        : `In method.type: ${quote(asked)} is not known. ${suggest(asked, allowed)}`,
    );
  }
  const method = methodOf(family, type, given.method);
  return { ...(given.read && { read: given.read }), model, method, seed: given.seed ?? drawSeed() };
}
