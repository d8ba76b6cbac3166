import { InputError, quote } from "../../../core/errors.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import { parseExpression } from "../../../tables/formula/expression.ts";
import { parseSyntax, print } from "../../../tables/formula/syntax.ts";
import type { Table } from "../../../tables/table.ts";
import type { LawOptions } from "../options/laws.ts";
import { commonLimit, evaluateLimited } from "./limits.ts";
import { learnLevels, type Response } from "./outcomes.ts";

function requireSuitable({ family, link, trials, zeroInflated, censored }: LawOptions): void {
  const { values, categories, columns } = lawOf({ family });
  const hasTrials = columns.some(({ name }) => name === "trials");
  if (link && !categories?.ordered && !(link === "logit" && (categories || hasTrials)))
    throw new InputError('Only binary and ordinal outcomes have a choice of link. Remove "link".');
  if (hasTrials && trials === undefined)
    throw new InputError(
      `A ${family} outcome needs "trials": a column or a number. For yes and no, use the family "binary".`,
    );
  if (!hasTrials && trials !== undefined)
    throw new InputError(
      'Only a binomial outcome has trials. Remove "trials", or use the family "binomial".',
    );
  if (zeroInflated && values !== "count")
    throw new InputError(
      `Only counts can be zero-inflated, and ${quote(family)} is no law of counts. Remove "zeroInflated". For a heap at 0 in a continuous outcome, give "censored" a lower bound.`,
    );
  if (censored && values !== "continuous")
    throw new InputError(
      `Only continuous outcomes can be censored, and ${quote(family)} is not one. Remove "censored".`,
    );
}

/** How the expression `response` is read under the law that its options choose. Cells such as "<0.5" make it censored. */
export function learnResponse(name: string, response: string, given: LawOptions, table: Table): Response {
  requireSuitable(given);
  const { family } = given;
  const { values, categories } = lawOf({ family });
  const limited = values === "continuous" ? evaluateLimited(parseSyntax(response), table) : undefined;
  const sources = {
    trials: given.trials,
    lower: given.censored?.lower ?? (limited && commonLimit(limited, -1)),
    upper: given.censored?.upper ?? (limited && commonLimit(limited, 1)),
  };
  const columns = Object.entries(sources).flatMap(([key, source]) =>
    source === undefined
      ? []
      : [[key, typeof source === "number" ? String(source) : print(parseExpression(source, table))]],
  );
  return {
    name,
    family,
    link: categories?.ordered ? (given.link ?? "logit") : undefined,
    response,
    levels: learnLevels({ name, family, response }, given.levels, table),
    ...(given.zeroInflated && { zeroInflated: true }),
    ...((given.censored || limited) && { censored: true }),
    ...(columns.length > 0 && { columns: Object.fromEntries(columns) }),
  };
}
