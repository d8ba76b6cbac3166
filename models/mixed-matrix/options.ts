import * as z from "zod";
import { choice, columnName, count, options } from "../../core/schema.ts";
import { matrixOptions } from "../../tables/matrices.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import { outcomeLevels } from "../shared/reading/outcomes.ts";

/** The kinds of outcome that a latent normal can stand behind. */
export const OUTCOME_KINDS = ["normal", "poisson", "binary", "ordinal", "nominal"] as const;

const outcome = options({
  family: choice(OUTCOME_KINDS),
  response: z.string().min(1).optional(),
  levels: outcomeLevels.optional(),
  reference: outcomeLevels.element.optional(),
});

export const schema = options({
  type: z.literal("mixed-matrix"),
  unit: columnName,
  time: columnName,
  order: matrixOptions.order,
  clusters: clustersOption({}),
  outcomes: z
    .record(columnName, outcome)
    .refine((outcomes) => Object.keys(outcomes).length > 0, "name at least one outcome."),
  passes: count.min(2).max(10_000_000).default(200),
});

export type Options = z.output<typeof schema>;
