import { plural } from "../../core/errors.ts";
import type { Result } from "../result/result.ts";
import { brief, columns } from "./text.ts";

const MOST_TERMS = 30;

export function isSketched(result: Result): result is Result<"sketched-glm"> {
  return result.spec.model.type === "sketched-glm";
}

/** The head of a sketched regression's screen: what was fitted, and its coefficients. */
export function describeCoefficients({ spec, observations, estimates }: Result<"sketched-glm">): string {
  const { terms, coefficients, standardErrors } = estimates;
  const rows = terms
    .slice(0, MOST_TERMS)
    .map((term, j) => [term, brief(coefficients[j]), brief(standardErrors[j])]);
  const rest = terms.length > MOST_TERMS ? `\n  and ${terms.length - MOST_TERMS} more, in result.json` : "";
  const headline = `${plural(observations, "row")} (${spec.model.type}, ${spec.model.family}, seed ${spec.seed})`;
  return `${headline}\n\n${columns([["", "estimate", "standard error"], ...rows])}${rest}`;
}
