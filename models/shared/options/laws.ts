// The options that follow from what outcome laws declare.

import * as z from "zod";
import { choice, options, positive } from "../../../core/schema.ts";
import type { LawParameter, PriorOption } from "../../../distributions/outcome/parameter.ts";
import { LAW_NAMES, LAW_PARAMETERS } from "../../../distributions/outcome/registry.ts";
import { outcomeLevels } from "../reading/outcomes.ts";

/** What other tools call our laws, in lower case and without punctuation. */
const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^(gaussian|gauss|linear|continuous|numeric)$/, '"normal"'],
  [/^(negbin(omial)?\d?|nb(inom(ial)?|reg)?\d?|negativebinomial\d?|quasipoisson)$/, '"negative-binomial"'],
  [/^(tobit|cnorm|censored(normal)?)$/, '"normal", with "censored": { "lower": …, "upper": … }'],
  [/^(zip|zi?poisson|zeroinfl(ated)?(poisson)?)$/, '"poisson", with "zeroInflated": true'],
  [/^(zinb|zinegbin|zeroinflatedneg.*)$/, '"negative-binomial", with "zeroInflated": true'],
  [/^(logit|logistic|bernoulli)$/, '"binary", or "binomial" with "trials"'],
  [/^probit$/, '"binary" or "ordinal", with "link": "probit"'],
  [/^(t|tfamily|student|studentt|robust)$/, '"student-t"'],
  [/^lognormal$/, '"normal", with a "response" such as "log(x)"'],
  [/^(betafamily|betar(eg)?|proportion)$/, '"beta"'],
  [/^(cumulative|ordered|ologit|oprobit|polr|thresholds)$/, '"ordinal"'],
  [/^(survival|surv|cox|weibull|timetoevent)$/, '"event", in a longitudinal model'],
  [/^(categorical|multinom(ial)?|mlogit)$/, '"nominal"'],
];

export function spellingHint(word: string): string | undefined {
  const plain = word.toLowerCase().replace(/[^a-z\d]/g, "");
  const ours = SPELLINGS.find(([pattern]) => pattern.test(plain))?.[1];
  return ours && `Here that family is written ${ours}.`;
}

const numberOrExpression = z.union([z.number(), z.string().min(1)], {
  error: "give a number, or the name of a column.",
});

/** The keys that choose an outcome's law. */
export const lawOptions = {
  family: choice(LAW_NAMES, spellingHint),
  link: choice(["logit", "probit"]).optional(),
  trials: numberOrExpression.optional(),
  zeroInflated: z.boolean().optional(),
  censored: options({
    lower: numberOrExpression.optional(),
    upper: numberOrExpression.optional(),
  }).optional(),
  levels: outcomeLevels.optional(),
};
export type LawOptions = z.output<z.ZodObject<typeof lawOptions>>;

type PriorNumbers = Readonly<Record<string, number>>;
/** The priors of further parameters other than σ, by their keys in a model's `priors`. */
export type DeclaredPriors = Readonly<Partial<Record<PriorOption, PriorNumbers>>>;

export const VARYING_PARAMETERS = [
  ...new Set(LAW_PARAMETERS.filter(({ mayVary }) => mayVary).map(({ name }) => name)),
];

export const declaredPriorOptions = Object.fromEntries(
  LAW_PARAMETERS.flatMap(({ prior: { option, defaults } }) => {
    const numbers = Object.keys(defaults ?? {}).map((name) => [name, positive] as const);
    return option ? [[option, options(Object.fromEntries(numbers)).optional() as z.ZodType]] : [];
  }),
) as Record<PriorOption, z.ZodOptional<z.ZodType<PriorNumbers, PriorNumbers>>>;

/** The priors of these parameters, with defaults for those that are not given. */
export function declaredPriors(parameters: readonly LawParameter[], given: DeclaredPriors): DeclaredPriors {
  return Object.fromEntries(
    parameters.flatMap(({ prior: { option, defaults } }) =>
      option ? [[option, given[option] ?? defaults]] : [],
    ),
  );
}

/** The parameters of a declared prior's law, in its order. */
export function priorNumbers(
  { prior: { option, law, defaults } }: LawParameter,
  priors: DeclaredPriors,
): number[] {
  const numbers = (option && priors[option]) ?? defaults;
  return Object.keys(law.domains).map((name) => numbers?.[name] ?? 1);
}
