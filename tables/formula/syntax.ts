import { InputError, quote } from "../../core/errors.ts";

/** A parsed formula or expression. It is only ever interpreted, never run as code. */
export type Node =
  | { readonly kind: "number"; readonly value: number; readonly logical?: true }
  | { readonly kind: "text"; readonly value: string }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "group"; readonly inner: Node }
  | { readonly kind: "negate" | "not"; readonly inner: Node }
  | { readonly kind: "binary"; readonly operator: string; readonly left: Node; readonly right: Node }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Argument[] };

export type Call = Extract<Node, { kind: "call" }>;

export interface Argument {
  readonly key?: string;
  readonly value: Node;
}

interface Token {
  readonly kind: "number" | "name" | "quoted name" | "text" | "symbol" | "end";
  readonly text: string;
  readonly position: number;
}

const MOST_DEPTH = 50;
const MOST_TOKENS = 2000;
export const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="];
/** From the weakest to the strongest. The empty levels are those of ! and of a sign. */
const PRECEDENCE = new Map(
  [["|"], ["&"], [], COMPARISONS, ["+", "-"], ["*", "/"], ["%in%", "%%", "%/%"], [":"], [], ["^"]].flatMap(
    (operators, level) => operators.map((operator) => [operator, level] as const),
  ),
);
const NOT = 2;
const SIGN = 8;
const LOGICALS = ["FALSE", "TRUE"];
const TOKEN =
  /((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)L?|(?:(?:splines|stats|base)::)?([\p{L}._][\p{L}\p{M}\p{N}._]*)|`([^`]+)`|"([^"]*)"|'([^']*)'|([=!<>]=|%(?:in|\/)?%|\*\*|[-+*/:^(),=<>&|~!])/uy;

class Parser {
  private readonly tokens: Token[] = [];
  private next = 0;

  constructor(private readonly source: string) {
    for (let position = 0; position < source.length; ) {
      if (/\s/.test(source[position])) {
        position++;
        continue;
      }
      TOKEN.lastIndex = position;
      const match = TOKEN.exec(source);
      if (!match) this.fail(position, `${quote(source[position])} cannot stand here`);
      const group = match.findIndex((text, index) => index > 0 && text !== undefined);
      const kind = (["number", "name", "quoted name", "text", "text", "symbol"] as const)[group - 1];
      this.tokens.push({ kind, text: kind === "symbol" && match[0] === "**" ? "^" : match[group], position });
      if (this.tokens.length > MOST_TOKENS) this.fail(position, `it has more than ${MOST_TOKENS} parts`);
      position += match[0].length;
    }
    this.tokens.push({ kind: "end", text: "", position: source.length });
  }

  whole(): Node {
    this.take("~");
    const node = this.expression(0, 0);
    const { kind, text, position } = this.tokens[this.next];
    if (this.take("~"))
      throw new InputError(
        `In the formula ${quote(this.source)}: give only what follows "~". The response has its own key.`,
      );
    if (kind !== "end") this.fail(position, `an operator such as + is needed before ${quote(text)}`);
    return node;
  }

  private fail(position: number, cause: string): never {
    throw new InputError(
      `Cannot read ${quote(this.source)} at character ${position + 1}: ${cause}. ` +
        "Put backticks around a column name with spaces or signs in it, as in `visit date`.",
    );
  }

  private take(symbol: string): boolean {
    const { kind, text } = this.tokens[this.next];
    const found = kind === "symbol" && text === symbol;
    if (found) this.next++;
    return found;
  }

  private close(): void {
    if (!this.take(")")) this.fail(this.tokens[this.next].position, "a closing bracket is needed");
  }

  private expression(weakest: number, depth: number): Node {
    if (depth > MOST_DEPTH)
      this.fail(this.tokens[this.next].position, `it nests more than ${MOST_DEPTH} deep`);
    let left = this.operand(depth + 1);
    for (;;) {
      const { kind, text: operator } = this.tokens[this.next];
      const level = kind === "symbol" ? PRECEDENCE.get(operator) : undefined;
      if (level === undefined || level < weakest) return left;
      this.next++;
      const right = this.expression(operator === "^" ? level : level + 1, depth + 1);
      left = { kind: "binary", operator, left, right };
    }
  }

  private operand(depth: number): Node {
    if (this.take("-")) return { kind: "negate", inner: this.expression(SIGN, depth) };
    if (this.take("+")) return this.expression(SIGN, depth);
    if (this.take("!")) return { kind: "not", inner: this.expression(NOT, depth) };
    if (this.take("(")) {
      const inner = this.expression(0, depth);
      this.close();
      return { kind: "group", inner };
    }
    const { kind, text, position } = this.tokens[this.next++];
    if (kind === "number") return { kind, value: Number(text) };
    if (kind === "text") return { kind, value: text };
    if (kind === "name" && LOGICALS.includes(text))
      return { kind: "number", value: LOGICALS.indexOf(text), logical: true };
    if (kind !== "name" && kind !== "quoted name") this.fail(position, "a column name or a number is needed");
    if (!this.take("(")) return { kind: "name", name: text };
    const args: Argument[] = [];
    do {
      const [first, second] = this.tokens.slice(this.next, this.next + 2);
      const keyed = first.kind === "name" && second.kind === "symbol" && second.text === "=";
      if (keyed) this.next += 2;
      args.push({ key: keyed ? first.text : undefined, value: this.expression(0, depth) });
    } while (this.take(","));
    this.close();
    return { kind: "call", name: text, args };
  }
}

/** Parses text in R's syntax. */
export function parseSyntax(source: string): Node {
  return new Parser(source).whole();
}

/** The node as text that parses back to it. Equal nodes give equal text. */
export function print(node: Node): string {
  switch (node.kind) {
    case "number":
      return node.logical ? LOGICALS[node.value] : String(node.value);
    case "text":
      return node.value.includes('"') ? `'${node.value}'` : `"${node.value}"`;
    case "name":
      return /^(?!\.\d|TRUE$|FALSE$)[\p{L}._][\p{L}\p{M}\p{N}._]*$/u.test(node.name)
        ? node.name
        : `\`${node.name}\``;
    case "group":
      return `(${print(node.inner)})`;
    case "negate":
      return `-${print(node.inner)}`;
    case "not":
      return `!${print(node.inner)}`;
    case "binary":
      return print(node.left) + node.operator + print(node.right);
    case "call":
      return `${node.name}(${node.args.map(({ key, value }) => (key ? `${key}=` : "") + print(value)).join(",")})`;
  }
}

/** Whether R would take the node's value as TRUE or FALSE, whatever the columns are. */
export function isCondition(node: Node): boolean {
  if (node.kind === "binary") return [...COMPARISONS, "%in%", "&", "|"].includes(node.operator);
  return node.kind === "not";
}

/** The node without the brackets and the I() around it. */
export function unwrapped(node: Node): Node {
  if (node.kind === "group") return unwrapped(node.inner);
  const isWrapper = node.kind === "call" && node.name === "I" && node.args.length === 1;
  return isWrapper ? unwrapped(node.args[0].value) : node;
}
