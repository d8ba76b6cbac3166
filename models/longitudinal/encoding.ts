import { InputError, within } from "../../core/errors.ts";
import { type LawChoice, lawOf } from "../../distributions/outcome/registry.ts";
import { type Design, learnDesigns } from "../../tables/formula/design.ts";
import { parseExpression } from "../../tables/formula/expression.ts";
import { print } from "../../tables/formula/syntax.ts";
import { parseFormula, type Term, termKey } from "../../tables/formula/terms.ts";
import type { Table } from "../../tables/table.ts";
import { learnMembership } from "../shared/membership/design.ts";
import type { LawOptions } from "../shared/options/laws.ts";
import type { Response } from "../shared/reading/outcomes.ts";
import { learnResponse } from "../shared/reading/response.ts";
import {
  type EventEncoding,
  learnEvent,
  type Predictors,
  requireConsistent,
  requireOwnKeys,
} from "./events/encoding.ts";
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
  /** The repeated measures, and apart from them the times to events. */
  readonly outcomes: readonly OutcomeEncoding[];
  readonly events?: readonly EventEncoding[];
  /** Covariates of the prior probabilities of the clusters. */
  readonly membership?: Design;
  /** The covariates that change within units. Absent without a `time`, and in some older run folders. */
  readonly timeRules?: readonly TimeRule[];
}

const INTERCEPT: Term = [];

/** The outcomes in the order of their parameters and random effects. */
export function allOutcomes({ outcomes, events = [] }: Encoding): OutcomeEncoding[] {
  return [...outcomes, ...events];
}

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

function learnPredictors(
  outcome: OutcomeOptions,
  cuts: "varying" | "shared" | undefined,
  table: Table,
): Predictors {
  if (outcome.randomPerLevel && !isUnordered({ family: outcome.family })) {
    throw new InputError('Only a nominal outcome has random effects per level. Remove "randomPerLevel".');
  }
  const [perCluster, common] = learnDesigns(fixedTerms(outcome, cuts), table);
  return {
    offset: outcome.offset && print(parseExpression(outcome.offset, table)),
    perCluster,
    common,
    random: learnDesigns([termsWithIntercept(outcome.random)], table)[0],
    randomPerLevel: outcome.randomPerLevel ?? false,
  };
}

function learnOutcome(
  name: string,
  outcome: OutcomeOptions & LawOptions,
  { vary }: Options,
  table: Table,
): OutcomeEncoding {
  const response = print(
    outcome.response ? parseExpression(outcome.response, table) : { kind: "name", name },
  );
  const read = learnResponse(name, response, outcome, table);
  const cutsVary = vary.includes("cuts") ? "varying" : "shared";
  return { ...read, ...learnPredictors(outcome, hasCuts(read) ? cutsVary : undefined, table) };
}

export function learnEncoding(options: Options, table: Table): Encoding {
  const outcomes: OutcomeEncoding[] = [];
  const events: EventEncoding[] = [];
  for (const [name, outcome] of Object.entries(options.outcomes)) {
    const { family } = outcome;
    within(`model.outcomes.${name}`, () => {
      requireOwnKeys(outcome);
      if (family !== "event") outcomes.push(learnOutcome(name, { ...outcome, family }, options, table));
      else events.push(learnEvent(name, outcome, options, table, learnPredictors(outcome, undefined, table)));
    });
  }
  requireConsistent(events);
  const { membership, clusters } = options;
  return {
    outcomes,
    ...(events.length > 0 && { events }),
    ...(membership && {
      membership: within("model.membership", () => learnMembership(membership, clusters, table)),
    }),
  };
}
