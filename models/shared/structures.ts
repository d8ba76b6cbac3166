import * as z from "zod";
import { choice } from "../../core/schema.ts";

/** The schema of `structure`: one of `codes`, or a list to choose from. Left out, it means all. */
export function structureOption<const Codes extends readonly string[]>(codes: Codes) {
  const code = choice(codes);
  return z
    .union([z.string().pipe(code), z.array(code).min(1)], {
      error: "give a structure's code, or a list of codes.",
    })
    .optional();
}
