import { InputError, quote } from "../../core/errors.ts";
import { isCondition, type Node, parseSyntax, print } from "./syntax.ts";

/** A product of variables, each given as text that `parseSyntax` reads. */
export type Term = readonly string[];

export interface Formula {
  /** Main effects first, then two-way interactions, and so on. */
  readonly terms: readonly Term[];
  /** true where `1` is written, false where `0` or `- 1` is, else undefined. */
  readonly intercept?: boolean;
}

const MOST_TERMS = 1000;

/** Text that is equal for equal terms, whatever the order of their variables. */
export function termKey(term: Term): string {
  return JSON.stringify(term.toSorted());
}

function distinct(terms: readonly Term[]): Term[] {
  const byKey = new Map<string, Term>();
  for (const term of terms) if (!byKey.has(termKey(term))) byKey.set(termKey(term), term);
  return [...byKey.values()];
}

/** In brackets, as in (x > 5), R takes a condition as a variable. "|" and %in% have other meanings there. */
function isComparison(node: Node): boolean {
  return isCondition(node) && !(node.kind === "binary" && ["|", "%in%"].includes(node.operator));
}

/** Expands a formula in R's notation: `+`, `-`, `:`, `*`, `/`, `%in%`, brackets, and `(a + b)^2`. */
export function parseFormula(source: string): Formula {
  let intercept: boolean | undefined;
  const fail = (cause: string): never => {
    throw new InputError(`In the formula ${quote(source)}: ${cause}`);
  };
  const tooMany = (): never => fail(`it has more than ${MOST_TERMS} terms. Use fewer.`);
  const limited = (terms: Term[]): Term[] => (terms.length > MOST_TERMS ? tooMany() : terms);
  const cross = (left: Term[], right: Term[]): Term[] => {
    if (left.length * right.length > MOST_TERMS) tooMany();
    return left.flatMap((a) => right.map((b) => [...new Set([...a, ...b])]));
  };
  const expand = (node: Node, adding: boolean): Term[] => {
    if (node.kind === "name" && node.name === ".")
      fail('"." does not stand for the other columns here. Name them.');
    if (node.kind === "name" || node.kind === "call") return [[print(node)]];
    if (node.kind === "group") return isComparison(node.inner) ? [[print(node)]] : expand(node.inner, adding);
    if (node.kind === "negate") {
      expand(node.inner, !adding);
      return [];
    }
    if (node.kind === "number" && (node.value === 0 || node.value === 1)) {
      intercept = adding === (node.value === 1);
      return [];
    }
    if (node.kind === "binary") {
      const { operator, left, right } = node;
      if (operator === "+") return limited(distinct([...expand(left, adding), ...expand(right, adding)]));
      if (operator === "-") {
        const kept = expand(left, adding);
        const removed = new Set(expand(right, !adding).map(termKey));
        return kept.filter((term) => !removed.has(termKey(term)));
      }
      if ([":", "*", "/", "%in%"].includes(operator) && left.kind !== "number" && right.kind !== "number") {
        if (right.kind === "call" && right.name === "c") fail(`for a condition, write I(${print(node)}).`);
        const [a, b] = [expand(left, adding), expand(right, adding)];
        if (operator === "/") return limited(distinct([...a, ...cross([a.flat()], b)]));
        if (operator === "%in%") return distinct(cross(a, [b.flat()]));
        return limited(distinct(operator === ":" ? cross(a, b) : [...a, ...b, ...cross(a, b)]));
      }
      const isPower = operator === "^" && right.kind === "number" && Number.isInteger(right.value);
      if (isPower && left.kind === "group" && right.value >= 1) {
        const base = expand(left, adding);
        let terms = base;
        for (let power = 2; power <= Math.min(right.value, base.length); power++) {
          terms = distinct([...terms, ...cross(terms, base)]);
        }
        return terms;
      }
      if (operator === "|") fail('write random effects under "random", without the unit, as in "1 + time".');
    }
    if (node.kind === "text") return fail("put backticks, not quotation marks, around a column name.");
    return fail(`${print(node)} is not a term. For arithmetic, write I(${print(node)}).`);
  };
  const terms = source.trim() === "" ? [] : expand(parseSyntax(source), true);
  return { terms: terms.toSorted((a, b) => a.length - b.length), intercept };
}
