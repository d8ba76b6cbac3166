import { asWritten, type Labeler } from "../../diagnostics/report/names.ts";
import { familyOf } from "../../models/registry.ts";
import { fittedOf, type Result } from "./result.ts";

/** Words for the names that several families share. The first pattern that fits is used. */
const SHARED: readonly (readonly [RegExp, string])[] = [
  [/^weight$/, "share of the population"],
  [/^mean\.(\d+)@(.+)$/, "mean of row $1, column $2"],
  [/^mean\.(.+)(?:@| at (?=[-\d]))(.+)$/, "$1: mean at $2"],
  [/^(mean|center|location|scale)\.(.+)$/, "$2: $1"],
  [/^sd\.(.+)$/, "$1: SD"],
  [/^cor\.(.+)~(.+)$/, "correlation of $1 and $2"],
  [/^time\.sd\.(.+)$/, "relative SD at $1"],
  [/^time\.cor\.(.+)~(.+)$/, "correlation of the times $1 and $2"],
  [/^membership\.(.+)$/, "membership: coefficient of $1"],
  [/^degreesOfFreedom$/, "degrees of freedom"],
  [/^spatialStrength$/, "strength of the spatial dependence"],
  [/^initial$/, "probability at the first visit"],
  [/^transition$/, "probability of moving"],
  [/^dropout$/, "probability of dropping out"],
];

/** Puts the names in a result's `summary` and contrasts into words. A user's own names stay as they are. */
export function labelerOf(result: Result): Labeler {
  if (result.plan) return asWritten;
  const own = new Map(familyOf(result.spec.model.type).labels?.(fittedOf(result)));
  const noun = result.visits ? "state" : "cluster";
  const wordsFor = (stem: string): string | undefined => {
    const rule = SHARED.find(([pattern]) => pattern.test(stem));
    return own.get(stem) ?? (rule && stem.replace(...rule));
  };
  return (name) => {
    const [, stem = name, from, to] = own.has(name) ? [] : (/^(.+)\[(\d+)(?:,(\d+))?\]$/.exec(name) ?? []);
    const words = wordsFor(stem);
    if (words === undefined || from === undefined) return words ?? name;
    return to === undefined ? `${words}, ${noun} ${from}` : `${words} from ${noun} ${from} to ${to}`;
  };
}
