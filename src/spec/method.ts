import * as z from "zod";
import { plural } from "../../core/errors.ts";
import { MOST_CLUSTERS } from "../../core/limits.ts";
import { choice, columnName, count, options } from "../../core/schema.ts";

/** The most iterations of one start, and sweeps of one chain in its warm-up or after it. */
const MOST_STEPS = 1_000_000_000;
const warmup = z.int().min(0).max(MOST_STEPS);

const givenStart = {
  labels: z
    .union([columnName, z.array(z.union([z.string(), z.number()]))], {
      error: "give the name of a column, or a list with one label for each unit.",
    })
    .optional(),
  parameters: z.record(z.string(), z.unknown()).optional(),
  clusters: count.max(MOST_CLUSTERS).optional(),
};

const justOne = (given: object): boolean => Object.keys(given).length === 1;
const start = options(givenStart).refine(justOne, 'give just one of "labels", "parameters" and "clusters".');
const chainStart = options({ ...givenStart, method: choice(["vb"]).optional() }).refine(
  justOne,
  'give just one of "labels", "parameters", "clusters" and "method".',
);

const checks = z.boolean().default(true);

const mcmc = options({
  type: z.literal("mcmc"),
  chains: count.max(1000).default(4),
  warmup: warmup.default(1000),
  draws: count.max(MOST_STEPS).optional(),
  thin: count.max(1_000_000).default(1),
  keep: z.array(z.string().min(1)).optional(),
  select: choice(["auto", "bic", "waic", "dic"]).default("auto"),
  start: chainStart.optional(),
  checks,
}).refine(({ draws = 1, thin }) => draws * thin <= MOST_STEPS, {
  path: ["thin"],
  error: `draws × thin is more than ${plural(MOST_STEPS, "sweep")} for a chain, which is the limit. Lower one of them.`,
});

const optimizing = {
  starts: count.max(100_000).optional(),
  maxIterations: z.int().min(0).max(MOST_STEPS).default(2000),
  start: start.optional(),
  checks,
};

const em = options({
  type: z.literal("em"),
  ...optimizing,
  tolerance: z.number().min(0).default(1e-6),
  select: choice(["auto", "bic", "icl"]).default("auto"),
  accelerate: z.boolean().default(true),
  bootstrap: count.max(100_000).optional(),
});

const vb = options({
  type: z.literal("vb"),
  ...optimizing,
  maxIterations: count.max(MOST_STEPS).default(2000),
  tolerance: z.number().min(0).default(1e-8),
  select: choice(["auto", "evidence", "dic"]).default("auto"),
  accelerate: z.boolean().default(false),
});

const mcem = options({
  type: z.literal("mcem"),
  ...optimizing,
  warmup: warmup.default(100),
  averaging: count.max(1_000_000).default(100),
  tolerance: z.number().min(0).default(1e-6),
  select: choice(["auto", "bic", "icl"]).default("auto"),
});

const sketch = options({
  type: z.literal("sketch"),
  rows: count.max(10_000_000).optional(),
  buckets: count.max(10_000_000).optional(),
  iterations: count.max(10_000_000).optional(),
  select: z.never({ error: "a sketch fits one model. Remove it." }).optional(),
  start: z.never({ error: "a sketch finds its own start. Remove it." }).optional(),
  checks,
});

/** The options of each engine. */
export const METHODS = { mcmc, em, vb, mcem, sketch };

export type OptimizingMethod = z.output<typeof em | typeof vb | typeof mcem>;
export type Method = z.output<(typeof METHODS)[keyof typeof METHODS]>;
export type McmcMethod = z.output<typeof mcmc>;
export type StartOptions = z.output<typeof start>;
