import * as z from "zod";
import { choice, options, positive } from "../../core/schema.ts";
import { STRUCTURES } from "../../priors/covariance/structures.ts";
import { clustersWithPrior } from "../shared/mixture/unknown-count.ts";
import { normalPriorOptions } from "../shared/normal/prior.ts";
import { structureOption } from "../shared/options/choices.ts";
import { tableOptions } from "../shared/reading/table-data.ts";

const priors = options({
  type: choice(["conjugate", "richardson-green"]).optional(),
  autoscale: z.boolean().optional(),
  weights: options({ concentration: positive }).optional(),
  ...normalPriorOptions,
});

export const schema = options({
  type: z.literal("gaussian"),
  ...tableOptions,
  clusters: clustersWithPrior,
  structure: structureOption(STRUCTURES),
  eigenvalues: z
    .union([z.literal("sample"), options({ min: z.number().min(0).optional(), max: positive.optional() })], {
      error: 'give "sample", or bounds as { "min": 0.1, "max": 5 }.',
    })
    .optional(),
  dynamicStart: z.boolean().optional(),
  priors: priors.optional(),
});

export type Options = z.output<typeof schema>;
