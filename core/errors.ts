/** Something the user can put right. The message names the place, the cause and the fix. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/**
 * One start of a fit has degenerated: a cluster emptied, or a covariance became singular.
 * The engines drop and count such starts. The message is a clause that can follow "because".
 */
export class CollapseError extends Error {
  override readonly name = "CollapseError";
}

/** The system would not give a fit the memory that it needs. No fallback may hide this, or results would vary by machine. */
export class MemoryError extends Error {
  override readonly name = "MemoryError";
}

/** Drops the start unless a covariance was found to be positive definite, as `cholesky` and `invert` report. */
export function requireDefinite(definite: boolean): void {
  if (!definite) throw new CollapseError("a covariance became singular");
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  let earlier = previous;
  for (let i = 1; i <= a.length; i++) {
    const current = [i];
    for (let j = 1; j <= b.length; j++) {
      const substitution = previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? earlier[j - 2] + 1 : Infinity;
      current[j] = Math.min(substitution, swap, previous[j] + 1, current[j - 1] + 1);
    }
    [earlier, previous] = [previous, current];
  }
  return previous[b.length];
}

/** A user's text inside a message: quoted, cut short, with control characters escaped. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 77)}...` : text);
}

/** The first few of `items`, quoted, and how many more there are. */
export function listOf(items: readonly string[], most = 12): string {
  const shown = items.slice(0, most).map(quote).join(", ");
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

/** The items as a sentence lists them: a, b and c. */
export function inWords(items: readonly string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : (items[0] ?? "");
}

/**
 * Names the known word nearest to a mistaken one, if any is close, then lists the choices. A word is close if it
 * begins the other, or if at most a third of the letters differ.
 */
export function suggest(word: string, known: readonly string[]): string {
  if (known.length === 0) return "None is allowed here.";
  const typed = word.slice(0, 80).toLowerCase();
  const distances = known.map((name) => {
    const candidate = name.slice(0, 80).toLowerCase();
    const lengths = [typed.length, candidate.length];
    const nested = Math.min(...lengths) > 1 && (candidate.startsWith(typed) || typed.startsWith(candidate));
    const edits = editDistance(typed, candidate);
    const sameStart = typed[0] === candidate[0];
    const close = nested || edits <= Math.max(Math.max(...lengths) / 3, Number(sameStart));
    return close ? edits / (nested ? 4 : 1) + (sameStart ? 0 : 0.1) : Infinity;
  });
  const nearest = distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
  const guess = distances[nearest] < Infinity ? `Did you mean ${quote(known[nearest])}? ` : "";
  return `${guess}The choices are ${listOf(known, 24)}.`;
}

/** `what` is the argument, as in "the data". */
export function refusePromise(value: unknown, what: string): void {
  if (typeof (value as PromiseLike<unknown>)?.then !== "function") return;
  throw new InputError(`A promise was given for ${what}. Put "await" before the call that returned it.`);
}

/** "1 row", "2 rows". */
export function plural(count: number, noun: string): string {
  return `${Number.isInteger(count) ? String(count).replace(/\B(?=(\d{3})+$)/g, ",") : count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Runs `work`, and puts `place` before the message of an input error that names no place in the spec. */
export function within<Value>(place: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InputError) || error.message.startsWith("In model")) throw error;
    throw new InputError(
      `In ${place}: ${error.message.replace(/^(In )?(\w)/, (_, place, first) => (place ? `in ${first}` : first.toLowerCase()))}`,
    );
  }
}
