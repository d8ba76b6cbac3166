import { InputError, listOf, quote, suggest } from "../../core/errors.ts";
import { type Call, type Node, print } from "./syntax.ts";

/** A call's arguments by name. The first, `x`, is always there. */
export type Arguments = { readonly x: Node } & Readonly<Record<string, Node | undefined>>;

export function refuse(call: Call, cause: string): never {
  throw new InputError(`In ${print(call)}: ${cause}`);
}

/** Matches a call's arguments to `x` and the `others`, as R does: by key or the start of one, then by position. */
export function argumentsOf(call: Call, others: readonly string[] = []): Arguments {
  const names = ["x", ...others];
  const matched: Record<string, Node> = {};
  for (const { key, value } of call.args) {
    if (key === undefined) continue;
    const fitting = names.filter((name) => name.startsWith(key));
    if (fitting.length !== 1) refuse(call, `the argument ${quote(key)} is not known. ${suggest(key, names)}`);
    if (matched[fitting[0]]) refuse(call, `the argument ${quote(fitting[0])} is given twice. Give it once.`);
    matched[fitting[0]] = value;
  }
  for (const { key, value } of call.args) {
    if (key !== undefined) continue;
    const free = names.find((name) => !matched[name]);
    if (!free)
      refuse(call, `${print(value)} is one argument too many. ${call.name}() takes only ${listOf(names)}.`);
    matched[free] = value;
  }
  if (!matched.x) refuse(call, "name a column as the first argument.");
  return matched as Arguments;
}

/** An argument that is TRUE or FALSE. */
export function flagOf(call: Call, node: Node | undefined, fallback = false): boolean {
  if (!node) return fallback;
  const text = print(node);
  if (!/^(T|TRUE|true|1|F|FALSE|false|0)$/.test(text)) refuse(call, `${text} must be TRUE or FALSE.`);
  return /^[Tt1]/.test(text);
}
