import * as z from "zod";
import { choice, columnName, options, positive } from "../../core/schema.ts";
import { CHOLESKY_STRUCTURES } from "../../priors/covariance/modified-cholesky.ts";
import { seriesOptions } from "../shared/hidden-markov/panel.ts";
import { normalPriorOptions } from "../shared/normal/prior.ts";
import { structureOption } from "../shared/options/choices.ts";
import { tableOptions } from "../shared/reading/table-data.ts";

const priors = options({
  autoscale: z.boolean().optional(),
  transitions: options({ concentration: positive }).optional(),
  ...normalPriorOptions,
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
