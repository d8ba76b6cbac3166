import { InputError, within } from "../../core/errors.ts";
import { type LawChoice, lawOf } from "../../distributions/outcome/registry.ts";
import { type Design, learnDesigns } from "../../tables/formula/design.ts";
import { parseExpression } from "../../tables/formula/expression.ts";
import { print } from "../../tables/formula/syntax.ts";
import { parseFormula, type Term, termKey } from "../../tables/formula/terms.ts";
import type { Table } from "../../tables/table.ts";
import { learnMembership } from "../shared/membership/design.ts";
import type { Response } from "../shared/reading/outcomes.ts";
import { learnResponse } from "../shared/reading/response.ts";
import type { Options, OutcomeOptions } from "./options.ts";
import type { TimeRule } from "./time/rules.ts";

/**
 * How one outcome is read from a table. Ordered levels always have an intercept and thresholds
 * 0 = γ₀ < γ₁ < …; an ordinal logit is reported as its cut points, cₖ = γₖ − intercept.
 */
export interface OutcomeEncoding extends Response {
  readonly offset?: string;
  readonly perCluster: Design;
  readonly common: Design;
  readonly random: Design;
  readonly randomPerLevel: boolean;
}

export interface Encoding {
  readonly outcomes: readonly OutcomeEncoding[];
  /** Covariates of the prior probabilities of the clusters. */
  readonly membership?: Design;
  /** The covariates that change within units. Absent without a `time`, and in some older run folders. */
  readonly timeRules?: readonly TimeRule[];
}

const INTERCEPT: Term = [];

/** Whether the intercept and thresholds are reported, and given a prior, as cut points. */
export function hasCuts({ family, link }: Pick<OutcomeEncoding, "family" | "link">): boolean {
  return family === "ordinal" && link === "logit";
}

/** Whether the thresholds after γ₀ = 0 are reported as they are. */
export function hasThresholds({ family, link }: Pick<OutcomeEncoding, "family" | "link">): boolean {
  return family === "ordinal" && link === "probit";
}

/** Whether the outcome has levels without an order, and so a predictor and a reported line for each. */
export function isUnordered(outcome: LawChoice): boolean {
  return lawOf(outcome).categories?.ordered === false;
}

/** The terms of each part of the fixed predictor. A term written in both differs by cluster. */
function fixedTerms(outcome: OutcomeOptions, cuts: "varying" | "shared" | undefined): [Term[], Term[]] {
  const own = parseFormula(outcome.perCluster);
  const common = parseFormula(outcome.common);
  const taken = new Set(own.terms.map(termKey));
  const parts: [Term[], Term[]] = [[...own.terms], common.terms.filter((term) => !taken.has(termKey(term)))];
  if (cuts) parts[cuts === "shared" ? 1 : 0].unshift(INTERCEPT);
  else if (common.intercept) parts[1].unshift(INTERCEPT);
  else if (own.intercept ?? common.intercept ?? true) parts[0].unshift(INTERCEPT);
  return parts;
}

function termsWithIntercept(source: string): Term[] {
  const { terms, intercept = source.trim() !== "" } = parseFormula(source);
  return intercept ? [INTERCEPT, ...terms] : [...terms];
}

function learnOutcome(
  name: string,
  outcome: OutcomeOptions,
  { vary }: Options,
  table: Table,
): OutcomeEncoding {
  const { family } = outcome;
  if (outcome.randomPerLevel && !isUnordered({ family })) {
    throw new InputError('Only a nominal outcome has random effects per level. Remove "randomPerLevel".');
  }
  const response = print(
    outcome.response ? parseExpression(outcome.response, table) : { kind: "name", name },
  );
  const read = learnResponse(name, response, outcome, table);
  const cutsVary = vary.includes("cuts") ? "varying" : "shared";
  const [perCluster, common] = learnDesigns(fixedTerms(outcome, hasCuts(read) ? cutsVary : undefined), table);
  return {
    ...read,
    offset: outcome.offset && print(parseExpression(outcome.offset, table)),
    perCluster,
    common,
    random: learnDesigns([termsWithIntercept(outcome.random)], table)[0],
    randomPerLevel: outcome.randomPerLevel ?? false,
  };
}

export function learnEncoding(options: Options, table: Table): Encoding {
  const outcomes = Object.entries(options.outcomes).map(([name, outcome]) =>
    within(`model.outcomes.${name}`, () => learnOutcome(name, outcome, options, table)),
  );
  const { membership } = options;
  if (!membership) return { outcomes };
  return {
    outcomes,
    membership: within("model.membership", () => learnMembership(membership, options.clusters, table)),
  };
}
