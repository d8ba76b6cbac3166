// Turns terms into numbered operations, in an order that puts those of one kind side by side.
import type { Operation, Term } from "../graph/terms.ts";

/** `bilinear` is c + Σ wᵢ aᵢ bᵢ: a sum that has taken in the products that only it uses. */
export type Kind = Exclude<Operation, "constant" | "slot"> | "bilinear";

export interface Scheduled {
  readonly term: Term;
  readonly kind: Kind;
  /** For `bilinear` they come in pairs, with `undefined` for a factor of 1. */
  readonly operands: readonly (Term | undefined)[];
}

export interface Schedule {
  /** The constants, and the slots that are neither inputs nor defined. */
  readonly leaves: readonly Term[];
  /** The operations that no input reaches, and the others. Each comes after its operands. */
  readonly fixed: readonly Scheduled[];
  readonly moving: readonly Scheduled[];
}

/** Every term below the roots, each after its parts. A recursion may be deeper than the call stack. */
function bottomUp(roots: readonly Term[], partsOf: (term: Term) => readonly Term[]): Set<Term> {
  const done = new Set<Term>();
  for (const pending = roots.toReversed(); pending.length > 0; ) {
    const waiting = pending.length;
    const term = pending[waiting - 1];
    if (!done.has(term)) for (const part of partsOf(term)) if (!done.has(part)) pending.push(part);
    if (pending.length === waiting) done.add(pending.pop() as Term);
  }
  return done;
}

/**
 * List scheduling. Of the operations whose operands are ready, the one with the longest way to an output decides the
 * next kind, and all of that kind follow, with those that become ready meanwhile. So a recursion is one run too.
 */
function inRuns(operations: readonly Scheduled[]): Scheduled[] {
  const places = new Map(operations.map(({ term }, i) => [term, i]));
  const users = operations.map((): number[] => []);
  const waiting = new Int32Array(operations.length);
  const ways = new Int32Array(operations.length);
  for (let i = operations.length - 1; i >= 0; i--) {
    for (const operand of operations[i].operands) {
      const place = operand && places.get(operand);
      if (place === undefined) continue;
      users[place].push(i);
      waiting[i]++;
      ways[place] = Math.max(ways[place], ways[i] + 1);
    }
  }
  const ready = new Map<Kind, { readonly list: number[]; way: number }>();
  const release = (i: number): void => {
    const run = ready.get(operations[i].kind) ?? { list: [], way: 0 };
    run.list.push(i);
    run.way = Math.max(run.way, ways[i]);
    ready.set(operations[i].kind, run);
  };
  for (const [i, count] of waiting.entries()) if (count === 0) release(i);
  const ordered: Scheduled[] = [];
  while (ready.size > 0) {
    const [kind, { list }] = [...ready].reduce((a, b) => (b[1].way > a[1].way ? b : a));
    for (const i of list) {
      ordered.push(operations[i]);
      for (const user of users[i]) if (--waiting[user] === 0) release(user);
    }
    ready.delete(kind);
  }
  return ordered;
}

/** `resolve` gives the term that a defined slot stands for, and any other term itself. */
export function schedule(
  roots: readonly Term[],
  inputs: readonly Term[],
  resolve: (term: Term) => Term,
): Schedule {
  const partsOf = ({ parts }: Term): readonly Term[] =>
    parts.some((part) => resolve(part) !== part) ? parts.map(resolve) : parts;
  const terms = bottomUp(roots, partsOf);
  const reached = new Set(inputs);
  const [once, shared] = [new Set<Term>(), new Set(roots)];
  const leaves: Term[] = [];
  for (const term of terms) {
    if (term.parts.length === 0 && !reached.has(term)) leaves.push(term);
    for (const part of partsOf(term)) {
      if (reached.has(part)) reached.add(term);
      if (part.operation === "product")
        (term.operation !== "sum" || once.has(part) ? shared : once).add(part);
    }
  }
  const isFused = (term: Term): boolean => once.has(term) && !shared.has(term);
  const [fixed, moving]: Scheduled[][] = [[], []];
  for (const term of terms) {
    if (term.parts.length === 0 || isFused(term)) continue;
    const parts = partsOf(term);
    (reached.has(term) ? moving : fixed).push(
      parts.some(isFused)
        ? {
            term,
            kind: "bilinear",
            operands: parts.flatMap<Term | undefined>((part) =>
              isFused(part) ? partsOf(part) : [part, undefined],
            ),
          }
        : { term, kind: term.operation as Kind, operands: parts },
    );
  }
  return { leaves, fixed: inRuns(fixed), moving: inRuns(moving) };
}
