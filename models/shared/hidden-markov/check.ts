import { range } from "../../../core/arrays.ts";
import { plural } from "../../../core/errors.ts";
import type { Finding } from "../../checks.ts";
import type { Visit } from "../../visit.ts";

/** Finds the states that no likeliest path leaves. Dropping out counts as leaving. */
export function statesNeverLeft(visits: readonly Visit[], states: number): Finding[] {
  const [stays, exits, seen] = range(3).map(() => new Int32Array(states + 2));
  for (const [v, { unit, viterbi }] of visits.entries()) {
    seen[viterbi]++;
    if (visits[v + 1]?.unit === unit) (visits[v + 1].viterbi === viterbi ? stays : exits)[viterbi]++;
  }
  if (states === 1 || (!stays.some(Boolean) && !exits.some(Boolean))) return [];
  return range(states)
    .map((k) => k + 1)
    .filter((state) => seen[state] > 0 && exits[state] === 0)
    .map((state) => {
      const most = Math.ceil(100 * (1 - 0.05 ** (1 / stays[state])));
      const text =
        stays[state] === 0
          ? `State ${state} is never left: its ${plural(seen[state], "visit")} all end their series, so no step from it was ` +
            "seen, and its row of transitions does not come from the data. Do not report that row or forecast from it."
          : `State ${state} is never left in the ${plural(stays[state], "step")} from it, although they allow a chance of ` +
            `leaving of up to ${most}% a step (at 95% confidence). Call it absorbing only if you know that it is.`;
      return { kind: "never-left", text };
    });
}
