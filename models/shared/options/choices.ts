// Settings that are one value, or a list to choose from.

import * as z from "zod";
import { InputError } from "../../../core/errors.ts";
import { choice } from "../../../core/schema.ts";

/** The schema of `structure`: one of `codes`, or a list to choose from. Left out, it means all. */
export function structureOption<const Codes extends readonly string[]>(codes: Codes) {
  const code = choice(codes);
  return z
    .union([z.string().pipe(code), z.array(code).min(1)], {
      error: "give a structure's code, or a list of codes.",
    })
    .optional();
}

/** The schema of a number, or a list of them. */
export function oneOrList<Value extends z.ZodNumber>(value: Value) {
  return z.union([value, z.array(value).min(1)], {
    error: "give a number, or a list of numbers to choose from.",
  });
}

/** The distinct values of a setting. */
export function valuesOf<Value>(setting: Value | readonly Value[]): Value[] {
  return [...new Set([setting].flat() as Value[])];
}

/** The value of `model.key` that parameters written by a user must have. `what` is such as "number of factors". */
export function onlyValue<Value>(values: readonly Value[], key: string, what: string): Value {
  if (values.length === 1) return values[0];
  throw new InputError(`In model.${key}: given parameters have one ${what}. Give that one, not a list.`);
}
