import * as z from "zod";
import { choice, columnName, options, positive } from "../../core/schema.ts";
import type { LawParameter } from "../../distributions/outcome/parameter.ts";
import { LAW_NAMES } from "../../distributions/outcome/registry.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import {
  declaredPriorOptions,
  lawOptions,
  spellingHint,
  VARYING_PARAMETERS,
} from "../shared/options/laws.ts";
import { outcomeLevels } from "../shared/reading/outcomes.ts";

const outcome = options({
  ...lawOptions,
  family: choice([...LAW_NAMES, "event"], spellingHint),
  response: z.string().min(1).optional(),
  common: z.string().default(""),
  perCluster: z.string().default(""),
  random: z.string().optional(),
  randomPerLevel: z.boolean().optional(),
  offset: z.string().min(1).optional(),
  time: z.string().min(1).optional(),
  status: columnName.optional(),
  event: z
    .union([outcomeLevels.element, outcomeLevels.min(1)], { error: "give a status, or a list of them." })
    .optional(),
  entry: z.string().min(1).optional(),
  baseline: choice(["weibull", "piecewise"]).optional(),
  knots: z.array(z.number()).max(50).optional(),
}).transform((given) => ({ ...given, random: given.random ?? (given.family === "event" ? "0" : "1") }));

const gamma = options({ shape: positive, rate: positive });
const fixedOrGamma = z.union([positive, gamma], {
  error: 'give a positive number, or a gamma prior as { "shape": 1, "rate": 1 }.',
});

const priors = options({
  ...declaredPriorOptions,
  autoscale: z.boolean().default(true),
  beta: options({ variance: positive }).optional(),
  precision: options({ shape: positive.optional(), rate: fixedOrGamma.optional() }).optional(),
  randomCovariance: options({
    df: positive.optional(),
    hyperDf: positive.optional(),
    hyperScale: positive.optional(),
  }).optional(),
  cuts: options({ scale: positive }).optional(),
  thresholds: options({ scale: z.union([positive, z.literal("flat")]) }).optional(),
  weights: options({ concentration: fixedOrGamma }).optional(),
  membership: options({ variance: positive }).optional(),
});

export const schema = options({
  type: z.literal("longitudinal"),
  unit: columnName,
  time: columnName.optional(),
  clusters: clustersOption({}),
  outcomes: z
    .record(columnName, outcome)
    .refine((outcomes) => Object.keys(outcomes).length > 0, "name at least one outcome."),
  membership: z.string().optional(),
  vary: z.array(choice([...VARYING_PARAMETERS, "cuts", "randomCovariance"])).default(["sigma", "cuts"]),
  priors: priors.prefault({}),
});

export type Options = z.output<typeof schema>;
export type OutcomeOptions = z.output<typeof outcome>;

/** Whether the model gives each cluster its own value of a law's parameter. */
export function parameterVaries({ vary }: Pick<Options, "vary">, { name, mayVary }: LawParameter): boolean {
  return mayVary && vary.includes(name);
}
