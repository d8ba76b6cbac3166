import * as z from "zod";
import { choice, columnName, options, positive } from "../../core/schema.ts";
import { CHOLESKY_STRUCTURES } from "../../priors/covariance/modified-cholesky.ts";
import { seriesOptions } from "../shared/hidden-markov/panel.ts";
import { structureOption } from "../shared/structures.ts";
import { tableOptions } from "../shared/table-data.ts";

const priors = options({
  autoscale: z.boolean().optional(),
  transitions: options({ concentration: positive }).optional(),
  mean: options({ center: z.array(z.number()).optional(), weight: positive.optional() }).optional(),
  covariance: options({ df: positive.optional(), scale: z.array(z.array(z.number())).optional() }).optional(),
});

export const schema = options({
  type: z.literal("panel-hmm"),
  ...seriesOptions,
  columns: tableOptions.columns,
  structure: structureOption(CHOLESKY_STRUCTURES),
  /** The chance that a cell is missing depends on nothing hidden, or on the State, Variable and Time. */
  missingness: choice(["mar", "s", "sv", "st", "svt", "s_slope", "sv_slope"]).default("mar"),
  dropout: columnName.optional(),
  priors: priors.optional(),
});

export type Options = z.output<typeof schema>;
