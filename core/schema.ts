import * as z from "zod";
import { InputError, quote, refusePromise, suggest } from "./errors.ts";

/** An object of options that rejects an unknown key and names the nearest known one. */
export function options<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `unknown key ${quote(issue.keys[0])}. ${suggest(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}

/** One of a few words; a mistaken one is answered with its hint, or else with the nearest. */
export function choice<const Words extends readonly string[]>(
  words: Words,
  hintFor?: (word: string) => string | undefined,
): z.ZodEnum<z.core.util.ToEnum<Words[number]>> {
  return z.enum(words, {
    error: ({ input }) =>
      typeof input === "string"
        ? `${quote(input)} is not known. ${hintFor?.(input) ?? suggest(input, words)}`
        : `give one of ${words.map(quote).join(", ")}.`,
  });
}

export const positive = z.number().positive();
export const count = z.int().min(1);
export const columnName = z.string().min(1);
export const anyObject = z.record(z.string(), z.unknown());

/** Whether a value is an object with keys, and neither a list nor null. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

type Issue = z.core.$ZodIssue;

/** The issue that best explains the rest: a misspelt key also shows up as a missing one. */
function mostTelling(issues: readonly Issue[]): Issue {
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue.code !== "invalid_union") return issue;
  const rightShape = issue.errors.filter((branch) =>
    branch.every(({ code, path }) => code !== "invalid_type" || path.length > 0),
  );
  if (rightShape.length !== 1) return issue;
  const inner = mostTelling(rightShape[0]);
  return { ...inner, path: [...issue.path, ...inner.path] };
}

function plainMessage(issue: z.core.$ZodRawIssue): string | undefined {
  const given = JSON.stringify(issue.input)?.slice(0, 60);
  if (issue.input === undefined) return "this key is required. Add it.";
  if (issue.code === "invalid_type") {
    const nouns: Record<string, string> = { int: "a whole number", array: "a list", string: "text" };
    const noun = nouns[issue.expected] ?? (/object|record/.test(issue.expected) ? "an object" : undefined);
    return `${given} is of the wrong type. Give ${noun ?? `a ${issue.expected}`}.`;
  }
  if (issue.code === "too_small" && typeof issue.input === "number") {
    return `${given} is too small. Give ${issue.inclusive ? "at least" : "more than"} ${issue.minimum}.`;
  }
  if (issue.code === "too_big" && typeof issue.input === "number") {
    return `${given} is too large. Give ${issue.inclusive ? "at most" : "less than"} ${issue.maximum}.`;
  }
  return undefined;
}

/** zod drops a key named `__proto__` in silence, and a column may have any name. It is checked under this one. */
const PROTO_ALIAS = "__proto__\u200b";

/** Renames a key in nested options. What does not hold the key is returned as it is. */
function renamed<Value>(value: Value, from: string, to: string, depth = 6): Value {
  if (depth === 0 || !value || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const before = Object.entries(value);
  const after = before.map(([key, inner]) => [key === from ? to : key, renamed(inner, from, to, depth - 1)]);
  const same = after.every(([key, inner], i) => key === before[i][0] && Object.is(inner, before[i][1]));
  return same ? value : Object.fromEntries(after);
}

/** Checks `value` and fills in its defaults. `place` is its path in the spec, such as "model". */
export function parse<Output>(schema: z.ZodType<Output>, value: unknown, place: string): Output {
  refusePromise(value, place || "the spec");
  const outcome = schema.safeParse(renamed(value, "__proto__", PROTO_ALIAS), { error: plainMessage });
  if (outcome.success) return renamed(outcome.data, PROTO_ALIAS, "__proto__");
  const { path, message } = mostTelling(outcome.error.issues);
  const where = [place, ...path.map(String)].filter(Boolean).join(".");
  throw new InputError(`In ${where || "the spec"}: ${message}`);
}
