// The options that follow from what outcome laws declare.
import type * as z from "zod";
import { options, positive } from "../../../core/schema.ts";
import type { LawParameter, PriorOption } from "../../../distributions/outcome/parameter.ts";
import { LAW_PARAMETERS } from "../../../distributions/outcome/registry.ts";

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
