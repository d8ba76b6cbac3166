// What the planner asks about the form of a term. It finds no form in a recursion that is too large to unfold.
import type { Term, Terms } from "./terms.ts";

/** Says which slots are the unknowns in question. */
export type Among = (slot: number) => boolean;

export function reads(term: Term, among: Among): boolean {
  return term.operation === "slot" ? among(term.number) : term.slots.some(among);
}

/** The cⱼ of term = c₀ + Σ cⱼ xⱼ, where no c reads the slots j; undefined if it has no such form. */
export function slopesOf(terms: Terms, term: Term, among: Among): Map<number, Term> | undefined {
  const slopes = new Map<number, Term>();
  const gather = (part: Term, factor: Term): boolean => {
    if (!reads(part, among)) return true;
    if (!part.canUnfold) return false;
    if (part.operation === "slot") {
      const earlier = slopes.get(part.number);
      slopes.set(part.number, earlier ? terms.sum([earlier, factor]) : factor);
      return true;
    }
    if (part.operation === "sum") {
      const scaled = (weight: number): Term =>
        factor.isConstant ? terms.constant(weight * factor.number) : terms.sum([factor], [weight]);
      return part.parts.every((inner, i) => gather(inner, scaled(part.weights[i])));
    }
    if (part.operation !== "product") return false;
    const [own, other] = reads(part.parts[0], among) ? part.parts : part.parts.toReversed();
    return !reads(other, among) && gather(own, terms.product(factor, other));
  };
  return gather(term, terms.constant(1)) ? slopes : undefined;
}

/** The p of term = c · xᵖ, where c does not read x; NaN if it has no such form. */
export function degreeOf(term: Term, slot: number): number {
  return scalingDegree(term, (other) => Number(other === slot), new Map());
}

/** The p by which a term grows as tᵖ when each slot is multiplied by t to its degree, for t > 0; NaN if there is none. */
export function scalingDegree(
  term: Term,
  degree: (slot: number) => number,
  known: Map<Term, number>,
): number {
  if (term.operation === "slot") return degree(term.number);
  if (!reads(term, (slot) => degree(slot) !== 0)) return 0;
  if (!term.canUnfold) return Number.NaN;
  const degrees: number[] = [];
  for (const part of term.parts) {
    const own = known.get(part) ?? scalingDegree(part, degree, known);
    known.set(part, own);
    if (Number.isNaN(own)) return own;
    degrees.push(own);
  }
  if (term.operation === "product") return degrees[0] + degrees[1];
  if (term.operation === "power") return degrees[0] * term.number;
  const shared = term.operation === "sum" && term.number === 0 ? degrees[0] : 0;
  return degrees.every((own) => own === shared) ? shared : Number.NaN;
}

/** The η of term = c · exp η, where c reads none of the slots. */
export function exponentOf(terms: Terms, term: Term, among: Among): Term | undefined {
  if (!reads(term, among)) return terms.constant(0);
  if (term.operation === "exp") return term.parts[0];
  if (!term.canUnfold) return undefined;
  const multiplies =
    term.operation === "product" ||
    (term.operation === "sum" && term.parts.length === 1 && term.number === 0);
  const exponents = multiplies ? term.parts.map((part) => exponentOf(terms, part, among)) : [undefined];
  return exponents.every((exponent) => exponent !== undefined) ? terms.sum(exponents) : undefined;
}

/** A label that decides one of the picks in a term. */
export function firstSelector(term: Term): number | undefined {
  let inner: Term | undefined = term;
  while (inner && inner.operation !== "pick") inner = inner.parts.find((part) => part.picks);
  return inner?.parts[0].slots[0];
}

export function isSlot(term: Term, slot: number): boolean {
  return term.operation === "slot" && term.number === slot;
}

/** Whether the term is 1 less a slot. */
export function isComplement({ operation, number, parts, weights }: Term): boolean {
  return (
    operation === "sum" &&
    number === 1 &&
    parts.length === 1 &&
    weights[0] === -1 &&
    parts[0].operation === "slot"
  );
}
