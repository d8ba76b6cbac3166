import * as z from "zod";
import { choice, options, positive } from "../../core/schema.ts";
import { matrixOptions } from "../../tables/matrices.ts";
import { clustersWithPrior } from "../shared/mixture/unknown-count.ts";

const oneOrEach = z.union([positive, z.array(positive)], {
  error: "give a positive number, or a list of them.",
});

const wishart = options({
  df: positive.optional(),
  hyperDf: positive.optional(),
  hyperScale: oneOrEach.optional(),
});

const center = z.union([z.number(), z.array(z.number()), z.array(z.array(z.number()))], {
  error: "give a number, one for each variable, or for each variable a row with one for each time.",
});

const priors = options({
  autoscale: z.boolean().optional(),
  mean: options({ center: center.optional(), variance: oneOrEach.optional() }).optional(),
  time: wishart.optional(),
  variables: wishart.optional(),
  spatialMax: positive.optional(),
});

const unitId = z.union([z.string(), z.number()], { error: "give a unit's id." });
const pair = z.union(
  [
    z.array(unitId).length(2),
    z
      .record(z.string(), unitId)
      .refine((row) => Object.keys(row).length === 2)
      .transform((row) => Object.values(row)),
  ],
  { error: 'give a pair of unit ids, such as ["a", "b"].' },
);

export const schema = options({
  type: z.literal("matrix-normal"),
  ...matrixOptions,
  clusters: clustersWithPrior,
  timeCovariance: choice(["unstructured", "ar1"]).default("unstructured"),
  sharedTime: z.boolean().default(false),
  neighbors: z
    .union([z.string().min(1), z.array(pair)], {
      error: 'give a file of unit pairs, or a list such as [["a", "b"], ["b", "c"]].',
    })
    .optional(),
  priors: priors.optional(),
});

export type Options = z.output<typeof schema>;
