import { InputError } from "../../core/errors.ts";
import type { OutcomeLaw } from "../../distributions/outcome/law.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Gamma } from "../../priors/gamma.ts";
import type { HierarchicalWishartPrior } from "../../priors/wishart.ts";
import { isInferred } from "../shared/options/clusters.ts";
import { type DeclaredPriors, declaredPriors } from "../shared/options/laws.ts";
import type { Encoding } from "./encoding.ts";
import { allOutcomes } from "./encoding.ts";
import type { Options } from "./options.ts";
import { effectNames } from "./shape.ts";

/** The priors with every default filled in. docs/models/longitudinal.md lists them. */
export interface Priors extends DeclaredPriors {
  readonly autoscale: boolean;
  readonly beta: { readonly variance: number };
  readonly precision: { readonly shape: number; readonly rate: number | Gamma };
  readonly randomCovariance: HierarchicalWishartPrior;
  readonly cuts: { readonly scale: number };
  readonly thresholds: { readonly scale: number | "flat" };
  readonly weights: { readonly concentration: number | Gamma };
  readonly membership: { readonly variance: number };
}

export function resolvePriors({ priors, clusters }: Options, encoding: Encoding): Priors {
  const effects = effectNames(encoding).length;
  const { autoscale } = priors;
  const randomCovariance = {
    df: priors.randomCovariance?.df ?? effects + 1,
    hyperDf: priors.randomCovariance?.hyperDf ?? effects + 1,
    hyperScale: priors.randomCovariance?.hyperScale ?? (autoscale ? 10 : 100),
  };
  if (Math.min(randomCovariance.df, randomCovariance.hyperDf) < effects) {
    throw new InputError(
      `In model.priors.randomCovariance: the model has ${effects} random effects, so df and hyperDf must be ` +
        `at least ${effects}. Raise them.`,
    );
  }
  return {
    autoscale,
    beta: priors.beta ?? { variance: 10 },
    precision: {
      shape: priors.precision?.shape ?? (autoscale ? 2 : 1),
      rate: priors.precision?.rate ?? (autoscale ? { shape: 0.5, rate: 0.5 } : 1),
    },
    randomCovariance,
    cuts: priors.cuts ?? { scale: autoscale ? 2 : 1 },
    thresholds: priors.thresholds ?? { scale: autoscale ? 2 : "flat" },
    weights: priors.weights ?? { concentration: isInferred(clusters) ? { shape: 1, rate: 100 } : 4 },
    membership: priors.membership ?? { variance: 4 },
    ...declaredPriors(
      allOutcomes(encoding).flatMap((outcome) => lawOf(outcome).parameters),
      priors,
    ),
  };
}

/** Whether the prior precision of an outcome's coefficients is multiplied by its τ, as in the thesis. */
export function tiesCoefficients({ parameters }: OutcomeLaw, { autoscale }: Priors): boolean {
  return !autoscale && parameters.some(({ conjugate }) => conjugate);
}
