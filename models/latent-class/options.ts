import * as z from "zod";
import { options, positive } from "../../core/schema.ts";
import { LAW_PARAMETERS } from "../../distributions/outcome/registry.ts";
import { clustersWithPrior } from "../shared/mixture/unknown-count.ts";
import {
  type DeclaredPriors,
  declaredPriorOptions,
  declaredPriors,
  lawOptions,
} from "../shared/options/laws.ts";
import { tableOptions } from "../shared/reading/table-data.ts";

const { merge: _merge, project: _project, ...rowOptions } = tableOptions;
const law = options(lawOptions);
/** A family's name alone stands for `{ family }`. */
const lawName = z
  .string()
  .transform((family) => ({ family }) as z.input<typeof law>)
  .pipe(law);
const lawOrName = z.union([lawName, law], { error: 'give the name of a law, or an object with "family".' });

export const schema = options({
  type: z.literal("latent-class"),
  ...rowOptions,
  clusters: clustersWithPrior,
  families: z.record(z.string(), lawOrName).optional(),
  priors: options({
    weights: options({ concentration: positive }).optional(),
    levels: options({ concentration: positive }).optional(),
    mean: options({ weight: positive }).optional(),
    precision: options({ shape: positive, rate: positive }).optional(),
    predictor: options({ sd: positive }).optional(),
    ...declaredPriorOptions,
  }).optional(),
});

export type Options = z.output<typeof schema>;

export type Priors = Required<Omit<NonNullable<Options["priors"]>, keyof DeclaredPriors>> & DeclaredPriors;

/** Those of a measurement apply to it after it has been standardized. */
export function priorsOf({ priors = {} }: Options, parameters = LAW_PARAMETERS): Priors {
  return {
    weights: priors.weights ?? { concentration: 1 },
    levels: priors.levels ?? { concentration: 1 },
    mean: priors.mean ?? { weight: 0.1 },
    precision: priors.precision ?? { shape: 1.5, rate: 0.5 },
    predictor: priors.predictor ?? { sd: 2.5 },
    ...declaredPriors(parameters, priors),
  };
}
