// How narrow a law may become. On equal values a density grows without limit as its spread falls, and so would a fit's merit.
import { variance } from "../../core/arrays.ts";
import { givenFor, type OutcomeLaw, type Responses, startsOf } from "./law.ts";
import type { LawParameter } from "./parameter.ts";

/** The least spread lies between these shares of the values' own. Below the first, sums of squares lose their digits. */
const FINEST = 1e-6;
const COARSEST = 0.25;

/**
 * The least sd that values with this `spread` can show: δ/√12, that of rounding to steps of δ. If t values repeat another,
 * δ is the gap between neighboring distinct values at the quantile t/2n. For rounded values that is the step, whether ties
 * are few or many. For a heap among unrounded values it is a typical small gap, and not the smallest. Without ties δ is 0.
 */
export function leastSpread(values: Float64Array, spread: number): number {
  const sorted = values.slice().sort();
  const gaps = sorted
    .subarray(1)
    .map((value, i) => value - sorted[i])
    .filter((gap) => gap > 1e-12 * spread)
    .sort();
  const tied = 1 - (gaps.length + 1) / values.length;
  const step = tied > 0 ? (gaps[Math.floor((gaps.length * tied) / 2)] ?? 0) : 0;
  return Math.min(Math.max(step / Math.sqrt(12), FINEST * spread), COARSEST * spread);
}

/** Whether the parameter can draw the law's density together into a spike. */
export function canCollapse(law: OutcomeLaw, { narrows }: LawParameter): boolean {
  return law.values === "continuous" && narrows === true;
}

/** The curvature in η at the overall mean, for each unit of a large parameter j. */
function informationPerUnit(law: OutcomeLaw, j: number, responses: Responses): number {
  const { isScale, range } = law.parameters[j];
  if (isScale) return 1;
  const given = givenFor(law);
  given.eta[0] = law.overall(responses)[0];
  given.further.set(law.parameters.map(({ first }, k) => (k === j ? range[1] : first)));
  given.columns.set(law.columns.map(({ absent }) => absent ?? Number.NaN));
  const terms = new Float64Array(2);
  law.derivatives(law.mean(given), given, terms);
  return terms[1] / range[1] || 1;
}

/**
 * The law with its ranges cut so that, on the scale of η, it is never narrower than the `leastSpread` of the responses.
 * `scale` is what these are divided by before the law sees them.
 */
export function withinResolution(law: OutcomeLaw, responses: Responses, scale: number): OutcomeLaw {
  if (!law.parameters.some((parameter) => canCollapse(law, parameter))) return law;
  const starts = startsOf(law, responses).filter(Number.isFinite);
  const least = leastSpread(starts, law.spread ? scale : Math.sqrt(variance(starts))) / scale;
  const parameters = law.parameters.map((parameter, j): LawParameter => {
    if (!canCollapse(law, parameter)) return parameter;
    const most = Math.max(1 / (informationPerUnit(law, j, responses) * least * least), parameter.first);
    return { ...parameter, range: [parameter.range[0], Math.min(parameter.range[1], most)] };
  });
  return { ...law, parameters };
}
